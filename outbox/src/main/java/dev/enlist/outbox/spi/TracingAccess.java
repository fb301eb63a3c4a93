package dev.enlist.outbox.spi;

import dev.enlist.outbox.Outbox;
import java.util.Objects;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** Gives an outbox its {@link Tracing}, for which {@link Outbox} has no public method. */
public final class TracingAccess {

    private static volatile @Nullable BiFunction<Outbox, Tracing, Outbox> access;

    private TracingAccess() {}

    /** Called when the outbox's class is initialised, and so before anyone has an outbox. */
    public static void install(BiFunction<Outbox, Tracing, Outbox> copy) {
        access = copy;
    }

    /** Returns a copy of the outbox, whose messages and workers use the tracing. */
    public static Outbox traced(Outbox outbox, Tracing tracing) {
        return Objects.requireNonNull(access).apply(outbox, tracing);
    }
}
