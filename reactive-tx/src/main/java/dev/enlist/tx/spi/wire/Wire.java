package dev.enlist.tx.spi.wire;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** An execution path on one connection. It carries one flight at a time. */
public interface Wire {

    /** Receives the outcome of a flight, once. */
    @FunctionalInterface
    interface Landing {

        /**
         * The first {@code succeeded} commands were answered without an error. A failure belongs to the next one, and
         * the rest were skipped; or, if there is no next one, it came afterwards, as an implicit commit's does.
         */
        void landed(int succeeded, @Nullable Throwable failure);
    }

    /** Whether a flight costs one round trip and, outside a transaction, is atomic. */
    default boolean pipelines() {
        return false;
    }

    /** Sends the commands in order. It never throws, and it does not finish them. */
    void send(List<Command> flight, Landing landing);

    /** Whether the server holds cursors that this wire will close with its next flight. They keep their tables busy. */
    default boolean hasCursorsToClose() {
        return false;
    }

    /** Runs the task once the caller's work is done, if the wire gains by letting more commands gather first. */
    default void gather(Runnable task) {
        task.run();
    }

    /** The server's id for this session, or 0 if it is not known. */
    int backendId();

    /** Closes the socket at once, if the wire can. */
    default void sever() {}
}
