SUMMARY = "Needs a native tool, a target library and a patch"
LICENSE = "CLOSED"
DEPENDS = "words-native phrase"
SRC_URI = "file://speaker.c file://louder.patch"
S = "${WORKDIR}"

do_compile() {
    words hello > words.h
    ${CC} ${CFLAGS} speaker.c -o speaker ${LDFLAGS} -L${STAGING_LIBDIR} -lphrase
}

do_install() {
    install -D -m 4750 -g shadow speaker ${D}${bindir}/speaker
}
