package dev.enlist.sql.internal.reader;

import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CharsetEncoder;
import java.nio.charset.CoderResult;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * A charset for one of PostgreSQL's encodings. It knows only how many bytes each character has, and looks up the
 * character's meaning with a function.
 */
final class ServerCharset extends Charset {

    private final IntFunction<@Nullable String> meaning;
    private final Runnable forget;

    /**
     * A charset for the encoding with this PostgreSQL name.
     *
     * @param meaning takes a character's bytes as a number, and gives its text, or null if the bytes are not valid
     * @param forget is run when a decoder is reset
     */
    ServerCharset(String name, IntFunction<@Nullable String> meaning, Runnable forget) {
        super(name, null);
        this.meaning = meaning;
        this.forget = forget;
    }

    @Override
    public CharsetDecoder newDecoder() {
        return new CharsetDecoder(this, 1, 1) {
            @Override
            protected CoderResult decodeLoop(ByteBuffer in, CharBuffer out) {
                return ServerCharset.this.convert(in, out);
            }

            @Override
            protected void implReset() {
                forget.run();
            }
        };
    }

    private CoderResult convert(ByteBuffer in, CharBuffer out) {
        while (in.hasRemaining()) {
            int at = in.position();
            int code = in.get(at) & 0xFF;
            int length = code < 0x80 ? 1 : length(code, in.remaining() > 1 ? in.get(at + 1) : 0);
            if (in.remaining() < length) {
                break;
            }
            for (int i = 1; i < length; i++) {
                code = code << 8 | (in.get(at + i) & 0xFF);
            }
            String text = code >>> 7 == 0 ? null : meaning.apply(code);
            if (text == null && code >>> 7 != 0) {
                return CoderResult.malformedForLength(length);
            } else if (out.remaining() < (text == null ? 1 : text.length())) {
                return CoderResult.OVERFLOW;
            } else if (text == null) {
                out.put((char) code);
            } else {
                out.put(text);
            }
            in.position(at + length);
        }
        return CoderResult.UNDERFLOW;
    }

    /** The length in bytes of a character that is not ASCII, given its first two bytes. */
    private int length(int first, int second) {
        return switch (name()) {
            case "LATIN6", "LATIN8" -> 1;
            case "SJIS", "SHIFT_JIS_2004" -> first >= 0xA1 && first <= 0xDF ? 1 : 2;
            case "EUC_JP", "EUC_JIS_2004", "JOHAB" -> first == 0x8F ? 3 : 2;
            case "EUC_TW" -> first == 0x8E ? 4 : 2;
            case "GB18030" -> second >= '0' && second <= '9' ? 4 : 2;
            default -> 2;
        };
    }

    @Override
    public boolean contains(Charset other) {
        return equals(other);
    }

    @Override
    public boolean canEncode() {
        return false;
    }

    @Override
    public CharsetEncoder newEncoder() {
        throw new UnsupportedOperationException(name() + " is only read.");
    }
}
