# By the CPU, which moves the bytes for the GPU and decodes all but FLAC.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: spectrail
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: spectrail
  minReplicas: 1
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: 70
