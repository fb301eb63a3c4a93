package dev.enlist.tx.internal.replica;

import dev.enlist.tx.internal.support.TextQueries;
import io.r2dbc.spi.Connection;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** A place in the write-ahead log. Each promotion starts a higher timeline, on which offsets are used again. */
public record Lsn(long cluster, long timeline, long offset) {

    /**
     * Queries the insert position, since with synchronous_commit=off a commit can lie beyond the flush position. Where
     * the last record ends a page, the insert position points past the next page's header (40 bytes in a new segment,
     * else 24), while replay stops before the header until more is written; so the header is subtracted.
     */
    static final String WRITTEN = "select concat_ws('-', to_hex(system_identifier), left(pg_walfile_name(lsn), 8),"
            + " to_hex(at - case when at % pg_size_bytes(current_setting('wal_segment_size')) = 40 then 40"
            + " when at % current_setting('wal_block_size')::int = 24 then 24 else 0 end))"
            + " from pg_control_system(), pg_current_wal_insert_lsn() lsn, lateral (select (lsn - '0/0')::int8 as at) o";

    private static final Pattern TEXT = Pattern.compile("(\\p{XDigit}{1,16})-(\\p{XDigit}{1,8})-(\\p{XDigit}{1,16})");

    public static Lsn parse(String text) {
        Matcher parts = TEXT.matcher(text);
        if (!parts.matches()) {
            throw new IllegalArgumentException("The text is not a WAL position, which is three hexadecimal numbers"
                    + " joined by hyphens. Pass what WalPosition.toString() gave, unchanged.");
        }
        return new Lsn(
                Long.parseUnsignedLong(parts.group(1), 16),
                Long.parseUnsignedLong(parts.group(2), 16),
                Long.parseUnsignedLong(parts.group(3), 16));
    }

    /** Asks a primary how far it has written. */
    static Mono<Lsn> written(Connection connection) {
        return TextQueries.value(connection, WRITTEN).map(Lsn::parse).onErrorStop();
    }

    /**
     * Whether a server that has replayed to this position has all the WAL before the other position, except any that a
     * promotion discarded.
     */
    boolean covers(@Nullable Lsn other) {
        return other == null
                || (cluster == other.cluster
                        && timeline >= other.timeline
                        && Long.compareUnsigned(offset, other.offset) >= 0);
    }

    /**
     * The later of two positions in one cluster. A higher timeline is always later, as it starts after all that
     * survives of the old one.
     */
    Lsn later(Lsn other) {
        return timeline > other.timeline || covers(other) ? this : other;
    }

    @Override
    public String toString() {
        return Long.toHexString(cluster) + "-" + Long.toHexString(timeline) + "-" + Long.toHexString(offset);
    }
}
