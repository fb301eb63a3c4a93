package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.driver.UserCodecs;
import dev.enlist.sql.internal.types.CopyText;
import dev.enlist.sql.internal.types.LiteralWriter;
import java.math.BigDecimal;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.List;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * The data of one COPY in text format. The data is written before its connection is known, so it assumes the usual
 * case: the likely time zone, no user codecs, and numbers for {@code DayOfWeek} and {@code Month}. The piece keeps
 * enough of the values to rewrite the data if an assumption proves wrong.
 */
final class CopyPiece {

    /** Stands for a value that can be read back from its text, and so is not kept. */
    private enum Written {
        STRING,
        INT,
        LONG,
        DOUBLE,
        DECIMAL
    }

    private final CopyText text;
    private final LiteralWriter values;
    private final ZoneId zone;

    /** The value of each cell or its stand-in, row by row. */
    private final List<@Nullable Object> cells;

    private final BitSet moments = new BitSet();
    private final BitSet numbersOrNames = new BitSet();
    private byte[] data = {};

    CopyPiece(CopyText text, ZoneId zone, int likelySize) {
        this.text = text;
        this.values = new LiteralWriter(text, zone);
        this.zone = zone;
        this.cells = new ArrayList<>(likelySize);
    }

    /** Writes the next cell. The user's converters must already have been applied to the value. */
    void write(@Nullable Object value) {
        values.write(value);
        Object kept = values.wroteMoment || values.wroteNumberOrName ? value : standIn(value);
        if (values.wroteMoment) {
            moments.set(cells.size());
            values.wroteMoment = false;
        }
        if (values.wroteNumberOrName) {
            numbersOrNames.set(cells.size());
            values.wroteNumberOrName = false;
        }
        cells.add(kept);
    }

    /**
     * What to keep for a cell. Strings and common numbers are replaced by a {@link Written}, since the objects can take
     * many times the memory of their text. A collection is not kept either: it is bound as an array, so no codec is
     * ever asked about it.
     */
    private static @Nullable Object standIn(@Nullable Object value) {
        if (value instanceof String) {
            return Written.STRING;
        } else if (value instanceof Long) {
            return Written.LONG;
        } else if (value instanceof Integer) {
            return Written.INT;
        } else if (value instanceof Double) {
            return Written.DOUBLE;
        } else if (value instanceof BigDecimal) {
            return Written.DECIMAL;
        }
        return value instanceof Collection<?> ? null : value;
    }

    /** Notes that the next cell has been written from an {@code int} or a {@code long}. */
    void wroteInteger(boolean isInt) {
        cells.add(isInt ? Written.INT : Written.LONG);
    }

    void endCell(boolean endsRow) {
        text.put(endsRow ? '\n' : '\t');
    }

    CopyPiece end() {
        data = text.take();
        return this;
    }

    int size() {
        return cells.size();
    }

    byte[] data() {
        return data;
    }

    /** The positions of the cells that hold a moment. */
    BitSet moments() {
        return moments;
    }

    boolean hasNumbersOrNames() {
        return !numbersOrNames.isEmpty();
    }

    boolean suits(@Nullable ZoneId actual) {
        return moments.isEmpty() || (actual != null && actual.getRules().equals(zone.getRules()));
    }

    /**
     * Rewrites the data for a session's time zone and user codecs.
     *
     * @param byName whether a {@code DayOfWeek} or a {@code Month} is written by name in the cell at a given position
     */
    byte[] dataFor(@Nullable ZoneId actual, UserCodecs own, IntPredicate byName) {
        CopyText out = new CopyText();
        LiteralWriter again = new LiteralWriter(out, actual != null ? actual : zone);
        for (int cell = 0, from = 0; cell < cells.size(); cell++) {
            int to = from;
            while (data[to] != '\t' && data[to] != '\n') {
                to++;
            }
            Object value = own.isEmpty() ? cells.get(cell) : original(cells.get(cell), from, to);
            Object claimed = own.claimed(value);
            if (claimed != null) {
                again.write(own.literal(claimed));
            } else if (moments.get(cell) || numbersOrNames.get(cell)) {
                again.byName = numbersOrNames.get(cell) && byName.test(cell);
                again.write(value);
            } else {
                out.copy(data, from, to);
            }
            out.put((char) data[to]);
            from = to + 1;
        }
        return out.take();
    }

    private @Nullable Object original(@Nullable Object cell, int from, int to) {
        if (!(cell instanceof Written kind)) {
            return cell;
        }
        String written = CopyText.unescaped(data, from, to);
        return switch (kind) {
            case STRING -> written;
            case INT -> Integer.valueOf(written);
            case LONG -> Long.valueOf(written);
            case DOUBLE -> Double.valueOf(written);
            case DECIMAL -> new BigDecimal(written);
        };
    }
}
