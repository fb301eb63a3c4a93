package dev.enlist.sql.internal.exec;

import org.jspecify.annotations.Nullable;

/**
 * A result that is fetched in pieces, so that other statements can run in between. Only one piece is fetched at a time.
 */
public final class Cursor {

    /**
     * The rows in the first piece. It is small because a piece may have to be held in memory whole, and the width of
     * the rows is not yet known.
     */
    private static final int FIRST_PIECE = 16;

    /** The largest factor by which a piece may outgrow the last, as a few narrow rows say little about thousands. */
    private static final int MOST_GROWTH = 32;

    private static final int LARGEST_PIECE = 8_192;
    private static final long PIECE_BYTES = 1 << 20;

    /** A path's reference to the cursor on the server. */
    public interface Handle {

        /** Closes the server's cursor as part of the connection's next flight. */
        void close();
    }

    private volatile @Nullable Handle handle;
    private volatile int pieceRows = FIRST_PIECE;
    private volatile boolean more;

    /** Null until the first piece has been sent. */
    public @Nullable Handle handle() {
        return handle;
    }

    public void opened(@Nullable Handle opened) {
        handle = opened;
    }

    /** How many rows to fetch next. */
    public int pieceRows() {
        more = false;
        return pieceRows;
    }

    /**
     * Records that a piece was full and had this many bytes. Sizes the next piece from that, so that wider rows come
     * fewer at a time.
     */
    public void suspended(long bytes) {
        long fitting = PIECE_BYTES * pieceRows / Math.max(1, bytes);
        int most = Math.min(LARGEST_PIECE, MOST_GROWTH * pieceRows);
        pieceRows = (int) Math.max(1, Math.min(most, fitting));
        more = true;
    }

    boolean hasMore() {
        return more;
    }

    void close() {
        Handle open = handle;
        if (open != null) {
            open.close();
        }
    }
}
