package dev.enlist.tx.internal.state;

import java.util.concurrent.TimeUnit;
import reactor.core.scheduler.Schedulers;

/** Holds a transaction's first statements back while its body is being subscribed, so that they can share a flight. */
final class Cork {

    /** The longest that statements are held back, in case the body blocks while it is being subscribed. */
    private static final long LONGEST_MILLIS = 50;

    private boolean out;
    private boolean held;

    /**
     * Whether statements are still being held back. The first call that holds one back starts a timer that uncorks the
     * transaction.
     */
    synchronized boolean holdsBack(Tx tx) {
        if (!out && !held) {
            held = true;
            Schedulers.parallel().schedule(tx::uncork, LONGEST_MILLIS, TimeUnit.MILLISECONDS);
        }
        return !out;
    }

    /** Stops holding statements back, and returns whether any were held. */
    synchronized boolean pull() {
        out = true;
        return held;
    }
}
