# Two workers. Checked for syntax only: this file has not been applied to a cluster.
# Build the image from workers/Dockerfile, and put the database's URL in a secret:
#   kubectl create secret generic bellows --from-literal=DATABASE_URL=postgres://…
apiVersion: apps/v1
kind: Deployment
metadata:
  name: bellows-worker
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: bellows-worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: bellows-worker
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      # A worker commits its batches on SIGTERM. One that is killed loses no work either.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
      containers:
        - name: worker
          image: bellows-worker:0.1.0
          args: ["--port", "9464"]
          env:
            - name: DATABASE_URL
              valueFrom:
                secretKeyRef: { name: bellows, key: DATABASE_URL }
          ports:
            - { name: http, containerPort: 9464 }
          readinessProbe:
            httpGet: { path: /healthz, port: http }
          # Not /healthz: a worker outlasts a lost database by itself, and a restart would not help.
          livenessProbe:
            httpGet: { path: /livez, port: http }
            initialDelaySeconds: 20
            periodSeconds: 20
          resources:
            requests: { cpu: 100m, memory: 192Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
