package dev.enlist.test;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;

/** Makes a self-signed certificate for the loopback address with the JDK's keytool. */
final class Certificate {

    private static final String PASSWORD = "throwaway";

    private Certificate() {}

    /** Writes server.crt and server.key, the names that PostgreSQL looks for. */
    static void writeTo(Path directory) throws IOException {
        Path store = directory.resolve("server.p12");
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", "keytool").toString());
        command.addAll(List.of("-genkeypair", "-alias", "server", "-keyalg", "RSA", "-keysize", "2048"));
        command.addAll(List.of("-dname", "CN=localhost", "-ext", "SAN=dns:localhost,ip:" + Address.LOOPBACK));
        command.addAll(List.of("-storetype", "PKCS12", "-keystore", store.toString(), "-storepass", PASSWORD));
        Host.run(command);
        Path key = directory.resolve("server.key");
        try {
            KeyStore keys = KeyStore.getInstance(store.toFile(), PASSWORD.toCharArray());
            Files.writeString(
                    directory.resolve("server.crt"),
                    pem("CERTIFICATE", keys.getCertificate("server").getEncoded()));
            Files.writeString(
                    key,
                    pem(
                            "PRIVATE KEY",
                            keys.getKey("server", PASSWORD.toCharArray()).getEncoded()));
        } catch (GeneralSecurityException e) {
            throw new IOException("Could not read the key that keytool made", e);
        }
        PosixFileAttributeView permissions = Files.getFileAttributeView(key, PosixFileAttributeView.class);
        if (permissions != null) {
            // PostgreSQL refuses a key that others can read.
            permissions.setPermissions(PosixFilePermissions.fromString("rw-------"));
        }
    }

    private static String pem(String label, byte[] der) {
        String body = Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(der);
        return "-----BEGIN " + label + "-----\n" + body + "\n-----END " + label + "-----\n";
    }
}
