# Fill in a copy, each value from `openssl rand -hex 32`. Ray does not start with an empty token.
apiVersion: v1
kind: Secret
metadata:
  name: modco
stringData:
  token: ""
  viewer-token: ""
  ray-token: ""
