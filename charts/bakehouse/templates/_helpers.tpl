{{/* Short enough that a pool's name and a StatefulSet's suffixes still fit in a label. */}}
{{- define "bakehouse.name" -}}
{{- ternary .Release.Name (printf "%s-bakehouse" .Release.Name) (contains "bakehouse" .Release.Name) | trunc 30 | trimSuffix "-" -}}
{{- end }}

{{/* These take (list $ COMPONENT). */}}
{{- define "bakehouse.selector" -}}
app.kubernetes.io/name: bakehouse
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ index . 1 }}
{{- end }}

{{- define "bakehouse.labels" -}}
{{ include "bakehouse.selector" . }}
app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end }}

{{- define "bakehouse.metadata" -}}
name: {{ include "bakehouse.name" (first .) }}-{{ last . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "bakehouse.labels" . | nindent 2 }}
{{- end }}

{{- define "bakehouse.host" -}}
{{ include "bakehouse.name" (first .) }}-{{ last . }}.{{ (first .).Release.Namespace }}.svc.{{ (first .).Values.clusterDomain }}
{{- end }}

{{- define "bakehouse.image" -}}
{{- $images := (first .).Values.images -}}
{{ with $images.prefix }}{{ trimSuffix "/" . }}/{{ end }}bakehouse-{{ last . }}:{{ $images.tag | default (first .).Chart.AppVersion }}
{{- end }}

{{- define "bakehouse.spread" -}}
affinity:
  podAntiAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
      - weight: 100
        podAffinityTerm:
          topologyKey: kubernetes.io/hostname
          labelSelector:
            matchLabels:
              {{- include "bakehouse.selector" . | nindent 14 }}
{{- end }}

{{- define "bakehouse.disruptionBudget" -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "bakehouse.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "bakehouse.selector" . | nindent 6 }}
{{- end }}

{{/* What every pod has. None calls Kubernetes, and service links would set variables named BAKEHOUSE_*. */}}
{{- define "bakehouse.pod" -}}
automountServiceAccountToken: false
enableServiceLinks: false
{{- with .Values.images.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ . | quote }}
  {{- end }}
{{- end }}
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }
{{- end }}

{{- define "bakehouse.confined" -}}
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
capabilities: { drop: [ALL] }
{{- end }}

{{/* Takes values with nodeSelector and tolerations. */}}
{{- define "bakehouse.placement" -}}
nodeSelector: {{ toJson .nodeSelector }}
tolerations: {{ toJson .tolerations }}
{{- end }}

{{/* Takes a map of variables. */}}
{{- define "bakehouse.env" -}}
{{- range $name, $value := . }}
- { name: {{ quote $name }}, value: {{ toString $value | replace "$(" "$$(" | quote }} }
{{- end }}
{{- end }}

{{/* Takes values with size and storageClass. */}}
{{- define "bakehouse.claim" -}}
accessModes: [ReadWriteOnce]
{{- with .storageClass }}
storageClassName: {{ quote . }}
{{- end }}
resources:
  requests: { storage: {{ quote .size }} }
{{- end }}

{{- define "bakehouse.scheme" -}}
{{ ternary "https" "http" .Values.tls.enabled }}
{{- end }}

{{- define "bakehouse.farm" -}}
{{ ternary "grpcs" "grpc" .Values.tls.enabled }}://{{ include "bakehouse.host" (list . "coordinator") }}:7420
{{- end }}

{{- define "bakehouse.otlp" -}}
{{ ternary (printf "http://%s:4318" (include "bakehouse.host" (list . "jaeger"))) .Values.tracing.endpoint .Values.tracing.bundled }}
{{- end }}

{{/* The Secret with the keys of one section of the values: (list $ SECTION). */}}
{{- define "bakehouse.secret" -}}
{{ (index (first .).Values (last .)).existingSecret | default (printf "%s-%s" (include "bakehouse.name" (first .)) (last .)) }}
{{- end }}

{{/* The volume `secrets` of a pod that calls the farm, with these tokens and no others: (list $ KEY...). */}}
{{- define "bakehouse.callerSecrets" -}}
{{- $ := first . -}}
- name: secrets
  projected:
    defaultMode: 0440
    sources:
      - secret:
          name: {{ include "bakehouse.secret" (list $ "tokens") }}
          items:
            {{- range rest . }}
            - { key: {{ . }}, path: {{ . }} }
            {{- end }}
      {{- if $.Values.tls.enabled }}
      - secret:
          name: {{ include "bakehouse.secret" (list $ "tls") }}
          items: [{ key: ca.crt, path: ca.crt }]
      {{- end }}
{{- end }}

{{/* The variables of the command line in such a pod: (list $ KEY). */}}
{{- define "bakehouse.clientEnv" -}}
- { name: BAKEHOUSE_FARM, value: {{ include "bakehouse.farm" (first .) | quote }} }
- { name: BAKEHOUSE_TOKEN_FILE, value: /etc/bakehouse/{{ last . }} }
{{- if (first .).Values.tls.enabled }}
- { name: BAKEHOUSE_TLS_CA, value: /etc/bakehouse/ca.crt }
{{- end }}
{{- end }}

{{/* The pools with the defaults filled in, as YAML. */}}
{{- define "bakehouse.pools" -}}
{{- $pools := dict -}}
{{- range $name, $pool := .Values.agentPools -}}
{{- if not (kindIs "invalid" $pool) -}}
{{- $_ := set $pools $name (mustMergeOverwrite (deepCopy $.Values.agentDefaults) $pool) -}}
{{- end -}}
{{- end -}}
{{- toYaml $pools -}}
{{- end }}

{{/* The Gateway API routes whose hosts are set, as a YAML list. Values kept from an older release lack `gateway`. */}}
{{- define "bakehouse.routes" -}}
{{- with .Values.gateway }}
{{- with .grpcHost }}
- { name: grpc, kind: GRPCRoute, host: {{ quote . }}, service: coordinator, port: 7420, portName: grpc }
{{- end }}
{{- with .webHost }}
- { name: web, kind: HTTPRoute, host: {{ quote . }}, service: coordinator, port: 7421, portName: http }
{{- end }}
{{- with .s3Host }}
- { name: s3, kind: HTTPRoute, host: {{ quote . }}, service: minio, port: 9000, portName: s3 }
{{- end }}
{{- end }}
{{- end }}

{{/* The name by which clients outside the cluster reach one part: (list $ KEY). */}}
{{- define "bakehouse.publicHost" -}}
{{ get (first .).Values.ingress (last .) | default (get ((first .).Values.gateway | default dict) (last .)) }}
{{- end }}
