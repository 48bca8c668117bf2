/** Python for a layer's `signing` library: the signature handler `equivalent`. The test adds `output_hash`. */
export const equivalentGenerator = `import bb.siggen

class Equivalent(bb.siggen.SignatureGeneratorUniHashMixIn, bb.siggen.SignatureGeneratorBasicHash):
    name = "equivalent"

    def init_rundepcheck(self, data):
        super().init_rundepcheck(data)
        self.server, self.method = data.getVar("BB_HASHSERVE"), "signing.output_hash"

bb.siggen.Equivalent = Equivalent
`;
