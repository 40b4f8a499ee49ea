# It has no `replicas`, which the autoscaler sets.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: spectrail
spec:
  # An old pod goes before its successor comes, so that an update needs no spare GPU.
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 0
      maxUnavailable: 1
  selector:
    matchLabels:
      app: spectrail
  template:
    metadata:
      labels:
        app: spectrail
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30 # longer than the server drains
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      tolerations:
        - key: nvidia.com/gpu
          operator: Exists
          effect: NoSchedule
      containers:
        - name: server
          image: spectrail:cuda
          args: [serve, --backend, cuda]
          env:
            - name: SPECTRAIL_TOKEN_FILE
              value: /secrets/tokens
            # The kubelet's probes have neither TLS nor a token.
            - name: SPECTRAIL_HEALTH_LISTEN
              value: 0.0.0.0:50052
            - name: SPECTRAIL_METRICS_LISTEN
              value: 0.0.0.0:9464
            - name: SPECTRAIL_LOG_FORMAT
              value: json
            # In MiB, and under the volume's size: past that, Kubernetes would evict the pod.
            - name: SPECTRAIL_MAX_SPOOL
              value: "16384"
          ports:
            - name: grpc
              containerPort: 50051
            - name: health
              containerPort: 50052
            - name: metrics
              containerPort: 9464
          startupProbe:
            grpc:
              port: 50052
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            grpc:
              port: 50052
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            grpc:
              port: 50052
            timeoutSeconds: 5
            failureThreshold: 6
          # The server takes its thread count and its memory limit from these. gRPC and most
          # codecs run on the CPU, so a GPU needs many cores.
          resources:
            requests:
              cpu: "8"
              memory: 8Gi
              ephemeral-storage: 20Gi
            limits:
              cpu: "8"
              memory: 8Gi
              nvidia.com/gpu: "1"
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: secrets
              mountPath: /secrets
              readOnly: true
            - name: uploads
              mountPath: /tmp
      volumes:
        - name: secrets
          secret:
            secretName: spectrail
        - name: uploads
          emptyDir:
            sizeLimit: 20Gi
