package dev.enlist.sql.internal.mapping;

import io.r2dbc.spi.Row;
import java.time.ZoneId;
import org.jspecify.annotations.Nullable;

/** A row that Enlist decodes, wholly or in part, instead of leaving that to the driver. */
public interface DecodingRow {

    /** Whether the user has given the driver a codec for this column and type. It overrides built-in conversions. */
    boolean hasUsersCodec(int index, Class<?> type);

    /** A copy that outlives its connection's buffer. */
    Row detach();

    /** The row's size as it came from the server, or -1 if that is not known. */
    long bytes();

    /** The value as the driver decodes it. */
    @Nullable
    Object byDriver(int index, Class<?> type);

    /** Reads the server's text of a column that did not come in binary, bypassing the user's codecs. */
    @Nullable
    String ownText(int index);

    String nameOf(int index);

    /** What reads the parts of this row's composite values, arrays and ranges. */
    PartDecoder parts();

    /** The session's time zone, or null if Java has no rules for it. */
    @Nullable
    ZoneId zone();
}
