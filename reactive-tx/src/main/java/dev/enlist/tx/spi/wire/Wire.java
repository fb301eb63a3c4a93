package dev.enlist.tx.spi.wire;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** An execution path on one connection. It carries one flight at a time. */
public interface Wire {

    /** Receives the outcome of a flight, once. */
    @FunctionalInterface
    interface Landing {

        /**
         * Reports that the first {@code succeeded} commands were answered without an error. A failure belongs to the
         * next command, and the commands after that were skipped. If there is no next command, the failure came after
         * the last one, as when an implicit commit fails.
         */
        void landed(int succeeded, @Nullable Throwable failure);
    }

    /** Whether a flight costs one round trip and, outside a transaction, is atomic. */
    default boolean pipelines() {
        return false;
    }

    /** Sends the commands in order. This method never throws, and leaves {@link Command#finish} to the caller. */
    void send(List<Command> flight, Landing landing);

    /**
     * Whether the server holds cursors that this wire will close with its next flight. An open cursor keeps its tables
     * in use.
     */
    default boolean hasCursorsToClose() {
        return false;
    }

    /**
     * Runs the task, which sends the next flight. A wire that gains from larger flights delays the task until the
     * caller's current work is done, so that more commands can be queued first.
     */
    default void gather(Runnable task) {
        task.run();
    }

    /** The server's id for this session, or 0 if it is not known. */
    int backendId();

    /** Closes the socket at once, if the wire can. */
    default void sever() {}
}
