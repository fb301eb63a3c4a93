package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Setting;
import io.r2dbc.spi.IsolationLevel;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.util.retry.Retry;

/**
 * A scope's options.
 *
 * @param timeoutChosen whether the timeout was set, rather than left at its default
 */
public record ScopeOptions(
        Propagation propagation,
        Watcher watcher,
        String name,
        Characteristics characteristics,
        boolean rollbackOnly,
        boolean verifyCommit,
        boolean background,
        long timeoutNanos,
        boolean timeoutChosen,
        int maxHeldItems,
        List<Setting> settings,
        @Nullable Retry retry,
        Listeners listeners,
        @Nullable CommitProtocol protocol) {

    /** How many rows a result may spool outside any scope, and by default inside one. */
    public static final int DEFAULT_MAX_HELD_ITEMS = 100_000;

    private static final long DEFAULT_TIMEOUT = TimeUnit.SECONDS.toNanos(60);

    /** A mutable copy of the options. */
    public final class Draft {
        public String name = name();
        public @Nullable IsolationLevel isolation = characteristics.isolation();
        public boolean readOnly = readOnly();
        public boolean rollbackOnly = rollbackOnly();
        public boolean verifyCommit = verifyCommit();
        public boolean background = background();
        public @Nullable Long timeoutNanos = timeoutChosen ? timeoutNanos() : null;
        public int maxHeldItems = maxHeldItems();
        public final List<Setting> settings = new ArrayList<>(settings());
        public @Nullable Retry retry = retry();
        public Listeners listeners = listeners();
        public @Nullable CommitProtocol protocol = protocol();
    }

    public static ScopeOptions of(Propagation propagation, Watcher watcher) {
        return new ScopeOptions(
                propagation,
                watcher,
                "",
                Characteristics.PLAIN,
                false,
                false,
                false,
                DEFAULT_TIMEOUT,
                false,
                DEFAULT_MAX_HELD_ITEMS,
                List.of(),
                null,
                Listeners.NONE,
                null);
    }

    public ScopeOptions with(Consumer<Draft> change) {
        Draft it = new Draft();
        change.accept(it);
        return new ScopeOptions(
                propagation,
                watcher,
                it.name,
                new Characteristics(it.isolation, it.readOnly, it.protocol != null),
                it.rollbackOnly,
                it.verifyCommit,
                it.background,
                Objects.requireNonNullElse(it.timeoutNanos, DEFAULT_TIMEOUT),
                it.timeoutNanos != null,
                it.maxHeldItems,
                List.copyOf(it.settings),
                it.retry,
                it.listeners,
                it.protocol);
    }

    public boolean readOnly() {
        return characteristics.readOnly();
    }

    /** The noun, such as "transaction" or "scope", followed by the scope's name if it has one. */
    public String describe(String noun) {
        return describe(noun, name);
    }

    public static String describe(String noun, String name) {
        return name.isEmpty() ? noun : noun + " \"" + name + "\"";
    }
}
