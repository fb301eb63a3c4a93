package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.driver.UserCodecs;
import dev.enlist.sql.internal.types.WriteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The data of one binary COPY. It keeps its values, in case it must be written as text after all. */
final class BinaryPiece {

    /** The signature, no flags and no extension. */
    private static final byte[] HEADER = "PGCOPY\n\377\r\n\0\0\0\0\0\0\0\0\0".getBytes(StandardCharsets.ISO_8859_1);

    final BinaryLayout layout;

    private final WriteBuffer out;
    private final List<@Nullable Object[]> rows = new ArrayList<>();
    private byte[] data = {};

    BinaryPiece(BinaryLayout layout, WriteBuffer out) {
        this.layout = layout;
        this.out = out;
        out.truncate(0);
        out.raw(HEADER);
    }

    /**
     * Adds a row, or returns false if one of its values must be sent as text. After that, only {@link #writeTo} may be
     * used, and it leaves the refused row out.
     */
    boolean add(@Nullable Object[] row) {
        out.int16(row.length);
        for (int column = 0; column < row.length; column++) {
            if (!layout.write(out, column, row[column])) {
                return false;
            }
        }
        return rows.add(row);
    }

    BinaryPiece end() {
        data = out.int16(-1).take();
        return this;
    }

    byte[] data() {
        return data;
    }

    boolean hasValueFor(UserCodecs codecs) {
        return codecs.hasAny()
                && rows.stream().flatMap(Arrays::stream).anyMatch(value -> codecs.claimed(value) != null);
    }

    void writeTo(CopyPiece text) {
        for (@Nullable Object[] row : rows) {
            for (int column = 0; column < row.length; column++) {
                text.write(row[column]);
                text.endCell(column == row.length - 1);
            }
        }
    }
}
