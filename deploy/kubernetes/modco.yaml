# An autoscaling Ray cluster with the service beside its head. It needs the KubeRay operator and secret.yaml.
# Replace the image with yours, built from deploy/Dockerfile with your simulator added.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: modco-home
spec:
  # Journals are SQLite files: choose a block device, not NFS.
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 50Gi
---
apiVersion: v1
kind: Service
metadata:
  name: modco
spec:
  selector:
    ray.io/cluster: modco
    ray.io/node-type: head
  ports:
    - name: http
      port: 8765
      targetPort: modco
---
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: modco
spec:
  rayVersion: "2.61.0"
  enableInTreeAutoscaling: true
  autoscalerOptions:
    idleTimeoutSeconds: 120
    env:
      - &ray-mode {name: RAY_AUTH_MODE, value: token}
      - &ray-token {name: RAY_AUTH_TOKEN, valueFrom: {secretKeyRef: {name: modco, key: ray-token}}}

  headGroupSpec:
    rayStartParams:
      num-cpus: "0"
      disable-usage-stats: "true"
    template:
      spec:
        # The service finds the head's raylet among the processes, and its sockets in /tmp/ray.
        shareProcessNamespace: true
        terminationGracePeriodSeconds: 60
        securityContext: &user
          runAsNonRoot: true
          runAsUser: 10001
          runAsGroup: 10001
          fsGroup: 10001
          fsGroupChangePolicy: OnRootMismatch
          seccompProfile: {type: RuntimeDefault}
        containers:
          - name: ray-head
            image: &image modco:0.1.0
            securityContext: &unprivileged
              allowPrivilegeEscalation: false
              capabilities: {drop: [ALL]}
            env: [*ray-mode, *ray-token]
            ports:
              - {name: gcs-server, containerPort: 6379}
            resources:
              requests: {cpu: "1", memory: 2Gi}
              limits: {cpu: "2", memory: 2Gi}
            volumeMounts:
              - &ray-folder {name: ray-logs, mountPath: /tmp/ray}
            # KubeRay's own probes need Ray's dashboard, which the image does without.
            startupProbe: {tcpSocket: {port: 6379}, periodSeconds: 2, failureThreshold: 90}
            readinessProbe: {tcpSocket: {port: 6379}}
            livenessProbe: {tcpSocket: {port: 6379}, failureThreshold: 6}

          - name: modco
            image: *image
            securityContext: *unprivileged
            command:
              - sh
              - -c
              - |
                until ray health-check --address "$RAY_ADDRESS"; do sleep 2; done
                exec modco serve --host 0.0.0.0 --no-link
            env:
              - *ray-mode
              - *ray-token
              - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
              - {name: RAY_ADDRESS, value: "$(POD_IP):6379"}
              - {name: MODCO_TOKEN, valueFrom: {secretKeyRef: {name: modco, key: token}}}
              - {name: MODCO_VIEWER_TOKEN, valueFrom: {secretKeyRef: {name: modco, key: viewer-token}}}
            ports:
              - {name: modco, containerPort: 8765}
            resources:
              requests: {cpu: "1", memory: 2Gi}
              limits: {memory: 4Gi}
            volumeMounts:
              - *ray-folder
              - {name: home, mountPath: /data}
            startupProbe: {httpGet: &health {path: /healthz, port: modco}, periodSeconds: 2, failureThreshold: 150}
            readinessProbe: {httpGet: *health, timeoutSeconds: 5}
            livenessProbe: {httpGet: *health, timeoutSeconds: 10, failureThreshold: 6}
        volumes:
          - {name: ray-logs, emptyDir: {}}
          - {name: home, persistentVolumeClaim: {claimName: modco-home}}

  workerGroupSpecs:
    - groupName: simulators
      replicas: 0
      minReplicas: 0
      maxReplicas: 20
      rayStartParams:
        node-manager-port: "6380"
      template:
        spec:
          # The pod's first process then reaps the guards of workers that have left.
          shareProcessNamespace: true
          securityContext: *user
          containers:
            - name: ray-worker
              image: *image
              securityContext: *unprivileged
              env:
                - *ray-mode
                - *ray-token
                # Ray must strike before the kernel, which may end the whole container and so hide the cause.
                - {name: RAY_memory_usage_threshold, value: "0.9"}
              resources:
                requests: {cpu: "4", memory: 8Gi}
                limits: {cpu: "4", memory: 8Gi}
              startupProbe: {tcpSocket: {port: 6380}, periodSeconds: 2, failureThreshold: 90}
              readinessProbe: {tcpSocket: {port: 6380}}
              livenessProbe: {tcpSocket: {port: 6380}, failureThreshold: 6}
