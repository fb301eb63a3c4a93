package dev.enlist.sql.internal.mapping;

import io.r2dbc.spi.Row;
import java.time.ZoneId;
import org.jspecify.annotations.Nullable;

/** A row that Enlist has a hand in decoding. */
public interface DecodingRow {

    /** Whether the user has given the driver a codec for this, which goes before the built-in conversions. */
    boolean hasUsersCodec(int index, Class<?> type);

    /** A copy that outlives its connection's buffer. */
    Row detach();

    /** Its size as it came from the server, or -1 if that is not known. */
    long bytes();

    /** The value as the driver decodes it. */
    @Nullable
    Object byDriver(int index, Class<?> type);

    /** A column of the type {@code text} in a query of Enlist's own, which the user's codecs must not see. */
    @Nullable
    String ownText(int index);

    String nameOf(int index);

    /** Null if Java has no rules for the session's zone. */
    @Nullable
    ZoneId zone();
}
