# Made from the Helm chart by `make manifests`. Change the chart, or patch an overlay.
apiVersion: v1
kind: Service
metadata:
  name: rotorwatch-postgres
  labels:
    app.kubernetes.io/name: rotorwatch
    app.kubernetes.io/instance: "rotorwatch"
    app.kubernetes.io/component: postgres
spec:
  selector:
    app.kubernetes.io/name: rotorwatch
    app.kubernetes.io/instance: "rotorwatch"
    app.kubernetes.io/component: postgres
  ports:
    - {name: postgres, port: 5432}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: rotorwatch-postgres
  labels:
    app.kubernetes.io/name: rotorwatch
    app.kubernetes.io/instance: "rotorwatch"
    app.kubernetes.io/component: postgres
spec:
  serviceName: rotorwatch-postgres
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: rotorwatch
      app.kubernetes.io/instance: "rotorwatch"
      app.kubernetes.io/component: postgres
  template:
    metadata:
      labels:
        app.kubernetes.io/name: rotorwatch
        app.kubernetes.io/instance: "rotorwatch"
        app.kubernetes.io/component: postgres
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 70
        runAsGroup: 70
        fsGroup: 70
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 120
      containers:
        - name: postgres
          image: timescale/timescaledb:2.28.3-pg16
          resources:
            limits:
              memory: 2Gi
            requests:
              cpu: 500m
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          env:
            - {name: POSTGRES_USER, value: rotorwatch}
            - {name: POSTGRES_DB, value: rotorwatch}
            - name: POSTGRES_PASSWORD
              valueFrom:
                secretKeyRef: {name: "rotorwatch", key: "postgres-password"}
            - {name: PGUSER, value: rotorwatch}
            # Below the mount, which belongs to root and may hold lost+found.
            - {name: PGDATA, value: /var/lib/postgresql/data/pgdata}
            - {name: TIMESCALEDB_TELEMETRY, value: "off"}
            - {name: TS_TUNE_MAX_CONNS, value: "200"}
          ports:
            - {name: postgres, containerPort: 5432}
          # No liveness probe: it could cut off a long recovery, again and again.
          readinessProbe:
            exec: {command: ["pg_isready","--host","127.0.0.1"]}
            periodSeconds: 5
            timeoutSeconds: 5
          volumeMounts:
            - {name: data, mountPath: /var/lib/postgresql/data}
            - {name: socket, mountPath: /var/run/postgresql}
            - {name: shm, mountPath: /dev/shm}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: socket, emptyDir: {}}
        - {name: shm, emptyDir: {medium: Memory}}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: "20Gi"}
