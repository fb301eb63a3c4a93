package dev.enlist.tx.internal.failure;

import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * A suppressed exception that links a conflict to the error that a body raised in its place, so that a policy outside
 * the scope can still retry. It gives the conflict only once, because the body may raise the same error instance again
 * when there has been no conflict.
 */
final class HiddenFailure extends RuntimeException {

    private final AtomicReference<@Nullable Throwable> unread = new AtomicReference<>();

    HiddenFailure(Throwable first) {
        super("The transaction had already failed.", first, false, false);
    }

    void arm(Throwable failure) {
        unread.set(failure);
    }

    @Nullable
    Throwable take() {
        return unread.getAndSet(null);
    }
}
