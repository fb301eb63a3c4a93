package dev.enlist.tx;

import dev.enlist.tx.internal.replica.Lsn;
import dev.enlist.tx.internal.replica.RequiredPosition;
import java.io.Serializable;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;

/**
 * A point in a PostgreSQL cluster's write-ahead log, from {@link ReplicaRouter#position()}. A read that presents it
 * sees all that had committed by then. Its text is safe in a URL, a header or a cookie, and means the same to every
 * instance of the application. Instances are immutable.
 */
public final class WalPosition implements Serializable {

    private static final long serialVersionUID = 1L;

    private final String text;

    private WalPosition(Lsn lsn) {
        this.text = lsn.toString();
    }

    /**
     * Reads what {@link #toString()} gave.
     *
     * @throws IllegalArgumentException if the text is not a position
     */
    public static WalPosition parse(String text) {
        return new WalPosition(Lsn.parse(text));
    }

    /**
     * Presents this position to the transactions that start in the Context, as in {@code
     * scope.run(read).contextWrite(position::addTo)}. Of two positions of one cluster the later counts; each cluster
     * keeps its own. A standby ignores the positions of other clusters.
     *
     * <p>If a failover has lost the write, the primary serves the read, without it, until the new log has grown past
     * the position.
     */
    public Context addTo(Context context) {
        return RequiredPosition.add(context, Lsn.parse(text));
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof WalPosition position && text.equals(position.text);
    }

    @Override
    public int hashCode() {
        return text.hashCode();
    }

    /** At most 42 hexadecimal digits and hyphens, for {@link #parse}. */
    @Override
    public String toString() {
        return text;
    }
}
