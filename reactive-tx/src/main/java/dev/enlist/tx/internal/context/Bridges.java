package dev.enlist.tx.internal.context;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.spi.ContextBridge;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** Reads and writes the ambient scope by way of the installed {@link ContextBridge}, if there is one. */
public final class Bridges {

    private static volatile @Nullable ContextBridge installed;

    private Bridges() {}

    public static void install(ContextBridge bridge) {
        installed = Objects.requireNonNull(bridge, "bridge");
    }

    static Context enter(Context context, @Nullable Transaction transaction, boolean joined) {
        ContextBridge bridge = installed;
        return bridge == null ? context : bridge.enter(context, transaction, joined);
    }

    static @Nullable Ambient ambient(ContextView context) {
        Object written = written(context);
        ContextBridge bridge = installed;
        ContextBridge.Detour detour = bridge == null ? null : bridge.detour(context);
        // If the Context's scope has changed since the framework subscribed, that scope is nested inside the
        // framework's, and wins.
        Object nearest = detour != null && written(detour.from()) == written ? written(detour.to()) : written;
        return nearest instanceof Ambient ambient ? ambient : null;
    }

    private static @Nullable Object written(ContextView context) {
        return context.getOrDefault(Ambient.KEY, null);
    }
}
