{{- if not .Values.postgres.external.secret }}
{{- $postgres := list . "postgres" }}
{{- /* Over TCP, which the server that only sets up the volume does not listen on. */}}
{{- $probe := list "pg_isready" "--host" "127.0.0.1" | toJson -}}
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "rotorwatch.metadata" $postgres | nindent 2 }}
spec:
  serviceName: {{ include "rotorwatch.name" $postgres }}
  replicas: 1
  selector:
    matchLabels: {{- include "rotorwatch.selector" $postgres | nindent 6 }}
  template:
    metadata:
      labels: {{- include "rotorwatch.selector" $postgres | nindent 8 }}
    spec:
      {{- include "rotorwatch.pod" (list . .Values.postgres 70 70) | nindent 6 }}
      terminationGracePeriodSeconds: 120
      containers:
        - name: postgres
          image: {{ .Values.postgres.image }}
          resources: {{- toYaml .Values.postgres.resources | nindent 12 }}
          {{- include "rotorwatch.restricted" . | nindent 10 }}
          env:
            - {name: POSTGRES_USER, value: rotorwatch}
            - {name: POSTGRES_DB, value: rotorwatch}
            {{- include "rotorwatch.fromSecret" (list "POSTGRES_PASSWORD" (include "rotorwatch.secret" .) "postgres-password") | nindent 12 }}
            - {name: PGUSER, value: rotorwatch}
            # Below the mount, which belongs to root and may hold lost+found.
            - {name: PGDATA, value: /var/lib/postgresql/data/pgdata}
            - {name: TIMESCALEDB_TELEMETRY, value: "off"}
            - {name: TS_TUNE_MAX_CONNS, value: "200"}
          ports:
            - {name: postgres, containerPort: 5432}
          # No liveness probe: it could cut off a long recovery, again and again.
          readinessProbe:
            exec: {command: {{ $probe }}}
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
        {{- with .Values.postgres.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ quote .Values.postgres.storage }}}
---
{{ include "rotorwatch.service" (append $postgres 5432) }}
{{- end }}
