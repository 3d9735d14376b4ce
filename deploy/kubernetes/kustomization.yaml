# Set the image and the broker, make the secrets of docs/deploy.md, then: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [workers.yaml, services.yaml]
images:
  - {name: plantwin, newName: plantwin, newTag: 0.1.0}
configMapGenerator:
  - name: plantwin
    literals:
      - BROKER=kafka:9092
      - PLANTWIN_KAFKA_REPLICAS=3
