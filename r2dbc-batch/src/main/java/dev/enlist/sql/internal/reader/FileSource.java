package dev.enlist.sql.internal.reader;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CoderResult;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * Decodes a file, and fails on invalid bytes. The charset comes from the first of these that gives one: a byte order
 * mark, the caller, zero bytes that reveal UTF-16, and the script's own declaration. The default is UTF-8.
 */
final class FileSource implements CharSource {

    /** The next bytes are not text in the file's charset. */
    static final class UndecodableException extends IOException {
        UndecodableException(Charset charset) {
            super("The bytes here are not valid " + charset.name() + ". Name the file's charset, as in"
                    + " script(path).charset(Charset.forName(\"windows-1252\")), or save the file as UTF-8.");
        }
    }

    private static final int SIGNATURE_LENGTH = 5;

    private final ScriptBytes in;
    private final CharBuffer chars = CharBuffer.allocate(CHUNK);
    private final ByteBuffer bytes = ByteBuffer.allocate(CHUNK).flip();
    private CharsetDecoder decoder;
    private final @Nullable Charset given;
    private boolean exhausted;
    private long fetched;

    /** Where the decoder started, and how many characters it has made since. */
    private long start;

    private long decoded;

    private FileSource(ScriptBytes in, @Nullable Charset named) throws IOException {
        this.in = in;
        fetch();
        String signature = HexFormat.of().formatHex(bytes.array(), 0, Math.min(SIGNATURE_LENGTH, bytes.limit()));
        refuseArchive(signature);
        Charset charset = byMark(signature);
        if (charset == null) {
            charset = named == null || named.equals(UTF_16) ? byZeroBytes(signature, named) : named;
        }
        this.given = charset;
        this.decoder = (charset == null ? UTF_8 : charset).newDecoder();
    }

    /** Starts decoding the bytes, and closes them if that fails. */
    static FileSource of(ScriptBytes in, @Nullable Charset charset) throws IOException {
        try {
            return new FileSource(in, charset);
        } catch (IOException | RuntimeException e) {
            in.close();
            throw e;
        }
    }

    @Override
    public boolean readInto(StringBuilder text) throws IOException {
        int count = decode(CHUNK);
        text.append(chars.array(), 0, count);
        return count > 0;
    }

    /** The charset that the caller named or the file's first bytes revealed, or null if the script may choose it. */
    @Nullable
    Charset given() {
        return given;
    }

    /**
     * Continues in another charset, in which the characters that were decoded ahead will be decoded again. Returns
     * false, and does nothing, if that charset is already in use.
     */
    boolean switchTo(Charset charset, int decodedAhead) throws IOException {
        if (charset.equals(decoder.charset())) {
            return false;
        }
        // Characters do not record their byte offsets, so the consumed ones are decoded again to find where they end.
        long used = decoded - decodedAhead;
        in.seek(start);
        fetched = start;
        bytes.clear().flip();
        exhausted = false;
        decoder.reset();
        decoded = 0;
        while (decoded < used) {
            if (decode((int) Math.min(CHUNK, used - decoded)) == 0) {
                throw new IOException("The file has changed while it was being read.");
            }
        }
        start = position();
        decoded = 0;
        decoder = charset.newDecoder();
        return true;
    }

    /** Returns how many characters it has made, which is 0 only at the end. */
    private int decode(int most) throws IOException {
        chars.clear().limit(most);
        while (true) {
            CoderResult result = decoder.decode(bytes, chars, exhausted);
            if (result.isError() && chars.position() == 0) {
                throw new UndecodableException(decoder.charset());
            } else if (chars.position() > 0 || exhausted || result.isOverflow()) {
                decoded += chars.position();
                return chars.position();
            }
            fetch();
        }
    }

    @Override
    public long position() {
        return fetched - bytes.remaining();
    }

    @Override
    public long size() {
        return in.size();
    }

    @Override
    public void close() throws IOException {
        in.close();
    }

    private void fetch() throws IOException {
        bytes.compact();
        while (bytes.hasRemaining() && !exhausted) {
            int count = in.read(bytes);
            exhausted = count < 0;
            fetched += Math.max(count, 0);
        }
        bytes.flip();
    }

    private static void refuseArchive(String signature) {
        if (signature.equals("5047444d50")) {
            throw new ScriptSyntaxException(
                    1, "This is a pg_dump archive, not SQL. Turn it into SQL with pg_restore --file.");
        } else if (signature.startsWith("1f8b") || signature.startsWith("504b0304")) {
            throw new ScriptSyntaxException(1, "This is a compressed file, not SQL. Unpack it first.");
        }
    }

    private static @Nullable Charset byMark(String signature) {
        if (signature.startsWith("efbbbf")) {
            return UTF_8;
        } else if (signature.startsWith("fffe0000")) {
            return Charset.forName("UTF-32LE");
        } else if (signature.startsWith("0000feff")) {
            return Charset.forName("UTF-32BE");
        } else if (signature.startsWith("fffe")) {
            return UTF_16LE;
        }
        return signature.startsWith("feff") ? UTF_16BE : null;
    }

    // SQL starts with an ASCII character, which in UTF-16 has a zero byte beside it.
    private static @Nullable Charset byZeroBytes(String signature, @Nullable Charset otherwise) {
        if (signature.length() < 4 || signature.startsWith("00") == signature.startsWith("00", 2)) {
            return otherwise;
        }
        return signature.startsWith("00") ? UTF_16BE : UTF_16LE;
    }
}
