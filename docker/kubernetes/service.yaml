# Headless, so that clients see each ready pod and spread their calls. One virtual address would tie
# a client's connection, and so all of its calls, to one pod.
apiVersion: v1
kind: Service
metadata:
  name: spectrail
spec:
  clusterIP: None
  selector:
    app: spectrail
  ports:
    - name: grpc
      port: 50051
      appProtocol: grpc
