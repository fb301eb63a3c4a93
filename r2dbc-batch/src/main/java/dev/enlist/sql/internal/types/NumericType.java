package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import java.math.BigDecimal;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** {@code BigDecimal}. */
final class NumericType extends ValueType<BigDecimal> {

    private static final int MAX_LONG_DIGITS = 18;

    /** The greatest precision and scale that are written in binary. Larger ones approach the server's own limits. */
    private static final int MOST_DIGITS = 1_000;

    NumericType() {
        super(BigDecimal.class, Oid.NUMERIC, Oid.NUMERIC_ARRAY, Trait.PRINTED, Trait.LITERAL);
    }

    /**
     * Writes a whole number without an exponent, as an integer column accepts 1000 but not 1E+3. With 20 or more
     * trailing zeros the number fits no integer column, so it keeps the exponent, which keeps the text short.
     */
    @Override
    void writeText(BigDecimal value, LiteralWriter out) {
        out.text.text(value.scale() < 0 && value.scale() > -20 ? value.toPlainString() : value.toString());
    }

    @Override
    boolean isDirect(BigDecimal value) {
        return true;
    }

    @Override
    public boolean bindsAsText() {
        return true;
    }

    @Override
    Map<String, Integer> receivers() {
        return Map.of("numeric_recv", oid);
    }

    @Override
    boolean writeBinary(BigDecimal value, int column, WriteBuffer out) {
        return column == oid && write(value, out);
    }

    /** Writes groups of four digits, aligned on the decimal point. The server drops groups of zeros at either end. */
    static boolean write(BigDecimal value, WriteBuffer out) {
        if (value.scale() < -MOST_DIGITS || value.scale() > MOST_DIGITS || value.precision() > MOST_DIGITS) {
            return false;
        }
        int scale = Math.max(0, value.scale());
        int afterPoint = (scale + 3) / 4;
        String digits = value.abs().movePointRight(4 * afterPoint).toPlainString();
        int groups = (digits.length() + 3) / 4;
        out.int32(8 + 2 * groups)
                .int16(groups)
                .int16(groups - afterPoint - 1)
                .int16(value.signum() < 0 ? 0x4000 : 0)
                .int16(scale);
        for (int end = digits.length() - 4 * (groups - 1); end <= digits.length(); end += 4) {
            out.int16(Integer.parseInt(digits, Math.max(0, end - 4), end, 10));
        }
        return true;
    }

    @Override
    List<Integer> columns() {
        return List.of(oid);
    }

    @Override
    public @Nullable BigDecimal readText(byte[] bytes, int at, int end) {
        if (!isDigit(bytes[end - 1])) {
            return null;
        }
        if (end - at > MAX_LONG_DIGITS) {
            return new BigDecimal(ascii(bytes, at, end));
        }
        boolean negative = bytes[at] == '-';
        long unscaled = 0;
        int scale = 0;
        for (int i = negative ? at + 1 : at; i < end; i++) {
            if (bytes[i] == '.') {
                scale = end - i - 1;
            } else {
                unscaled = unscaled * 10 + (bytes[i] - '0');
            }
        }
        return BigDecimal.valueOf(negative ? -unscaled : unscaled, scale);
    }

    @Override
    public BigDecimal readPart(String text) {
        return new BigDecimal(text);
    }
}
