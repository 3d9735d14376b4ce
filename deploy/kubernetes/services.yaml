# Any worker answers for any site. Put an ingress with TLS in front of this one.
apiVersion: v1
kind: Service
metadata:
  name: plantwin
spec:
  selector: {app.kubernetes.io/name: plantwin}
  ports: [{name: http, port: 80, targetPort: http}]
---
apiVersion: v1
kind: Service
metadata:
  name: plantwin-workers
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: plantwin}
  ports: [{name: http, port: 8000, targetPort: http}]
