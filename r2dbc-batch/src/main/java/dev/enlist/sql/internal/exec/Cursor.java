package dev.enlist.sql.internal.exec;

import org.jspecify.annotations.Nullable;

/** A result that is fetched in pieces, so that other statements can run in between. It is used by one piece at a time. */
public final class Cursor {

    /** A piece is asked for by rows and may have to be held whole, and nothing is known yet of their width. */
    private static final int FIRST_PIECE = 16;

    /** A few narrow rows say little about thousands. */
    private static final int MOST_GROWTH = 32;

    private static final int LARGEST_PIECE = 8_192;
    private static final long PIECE_BYTES = 1 << 20;

    /** The path's hold on the server's cursor. */
    public interface Handle {

        /** Frees it with the connection's next flight. */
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

    /** The piece was full, and took so many bytes. The next is sized by them, so that wide rows come in fewer. */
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
