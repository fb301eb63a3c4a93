package dev.enlist.spring.web;

import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** The SHA-256 of a sequence of parts. Each part has its length in front, so no two sequences run together alike. */
final class Digest {

    private final MessageDigest sha;

    Digest() {
        try {
            sha = MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException impossible) {
            throw new IllegalStateException("Every JVM has SHA-256.", impossible);
        }
    }

    Digest add(int number) {
        sha.update(ByteBuffer.allocate(Integer.BYTES).putInt(number).array());
        return this;
    }

    Digest add(ByteBuffer bytes) {
        add(bytes.remaining());
        sha.update(bytes);
        return this;
    }

    /** Adds the UTF-16 code units, as an encoder would make different lone surrogates alike. */
    Digest add(@Nullable String text) {
        if (text == null) {
            return add(-1);
        }
        ByteBuffer units = ByteBuffer.allocate(2 * text.length());
        units.asCharBuffer().put(text);
        return add(units);
    }

    String hex() {
        return HexFormat.of().formatHex(sha.digest());
    }
}
