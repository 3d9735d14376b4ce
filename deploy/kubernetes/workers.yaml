apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: plantwin
spec:
  serviceName: plantwin-workers
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: plantwin}
  template:
    metadata:
      labels: {app.kubernetes.io/name: plantwin}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8000"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: plantwin}
      initContainers:
        # numba uses only a cache that it can write to, and the image's own is read-only here.
        - name: kernels
          image: plantwin
          command: [sh, -c, "cp -R /var/cache/plantwin/* /kernels"]
          volumeMounts: [{name: kernels, mountPath: /kernels}]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      containers:
        - name: worker
          image: plantwin
          args: [worker, --data, /var/lib/plantwin, --broker, $(BROKER), --host, 0.0.0.0, --advertise, "http://$(POD_IP):8000"]
          env:
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
            - {name: PLANTWIN_TOKENS_DIR, value: /etc/plantwin/tokens}
          envFrom:
            - configMapRef: {name: plantwin}
            - secretRef: {name: plantwin, optional: true}
          ports: [{name: http, containerPort: 8000}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 5, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 15, timeoutSeconds: 10, failureThreshold: 4}
          readinessProbe: {httpGet: {path: /readyz, port: http}, periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 4}
          # No limit on CPU: a search that is throttled finds less within its time.
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/plantwin}
            - {name: kernels, mountPath: /var/cache/plantwin}
            - {name: scratch, mountPath: /tmp}
            - {name: tokens, mountPath: /etc/plantwin/tokens, readOnly: true}
            - {name: tls, mountPath: /etc/plantwin/tls, readOnly: true}
      volumes:
        - {name: kernels, emptyDir: {}}
        - {name: scratch, emptyDir: {}}
        - {name: tokens, secret: {secretName: plantwin-tokens}}
        - {name: tls, secret: {secretName: plantwin-tls, optional: true}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 20Gi}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: plantwin
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: plantwin}
