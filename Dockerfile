# Run `make dist` first: the image holds only its static binary.
FROM scratch
ARG TARGETARCH=amd64
COPY dist/linux_${TARGETARCH}/railbridge /railbridge
USER 65532:65532
ENTRYPOINT ["/railbridge"]
CMD ["serve", "--config", "/etc/railbridge/railbridge.yaml", "--data", "/var/lib/railbridge"]
