package dev.enlist.outbox;

import java.time.Duration;
import reactor.core.publisher.Mono;

/** A worker that has been started. Do not implement this interface: later releases may add methods. */
public interface RunningWorker {

    /**
     * Subscribing stops the worker for good, and cancelling does not undo that. Running handlers get the grace period to
     * finish, and are then cancelled and rolled back. Unfinished messages are handed back without using up an attempt.
     *
     * <p>It completes when that is done, and never fails. If the database cannot be reached, the messages go on when their
     * leases end.
     */
    Mono<Void> stop(Duration grace);
}
