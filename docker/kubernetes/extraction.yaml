# Each pod takes one shard of /data/audio, and a pod that is replaced goes on from its journal.
apiVersion: batch/v1
kind: Job
metadata:
  name: spectrail-extraction
spec:
  completionMode: Indexed
  completions: 4 # as in --shard
  parallelism: 4
  # A shard with a bad file fails each time, and must not end the others.
  backoffLimitPerIndex: 2
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions:
          - type: DisruptionTarget
            status: "True"
      - action: FailJob # wrong usage
        onExitCodes:
          operator: In
          values: [2]
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: extract
          image: spectrail:cpu
          args:
            - extract
            - /data/audio
            - --output=/data/features
            - --features=logmel
            - --preset=whisper
            - --format=webdataset
            - --shard=$(JOB_COMPLETION_INDEX)/4
            - --server=spectrail:50051
            - --server-wait=600 # for servers that start with it, or are being replaced
            - --token-file=/secrets/tokens
          resources:
            requests:
              cpu: "2"
              memory: 1Gi
              ephemeral-storage: 4Gi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: data
              mountPath: /data
            - name: secrets
              mountPath: /secrets
              readOnly: true
            - name: scratch
              mountPath: /tmp
      volumes:
        - name: data
          persistentVolumeClaim:
            claimName: spectrail-data # ReadWriteMany
        - name: secrets
          secret:
            secretName: spectrail
        - name: scratch
          emptyDir:
            sizeLimit: 4Gi
