package dev.enlist.tx.internal.state;

import java.util.concurrent.TimeUnit;
import reactor.core.scheduler.Schedulers;

/** Holds a transaction's first statements back while its body is being subscribed, so that they can share a flight. */
final class Cork {

    /** How long a body that blocks while being subscribed can keep its own statements back. */
    private static final long LONGEST_MILLIS = 50;

    private boolean out;
    private boolean held;

    /** Whether statements are still being held back. If so, the transaction is uncorked by itself in time. */
    synchronized boolean holdsBack(Tx tx) {
        if (!out && !held) {
            held = true;
            Schedulers.parallel().schedule(tx::uncork, LONGEST_MILLIS, TimeUnit.MILLISECONDS);
        }
        return !out;
    }

    /** Returns whether anything has been held back. */
    synchronized boolean pull() {
        out = true;
        return held;
    }
}
