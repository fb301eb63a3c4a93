package dev.enlist.tx;

import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.dialect.Setting;
import dev.enlist.tx.internal.state.ContextSettings;
import dev.enlist.tx.internal.text.SettingChange;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * PostgreSQL settings that travel in the Reactor Context, such as the tenant that a row-level security policy reads. Add
 * them with {@code work.contextWrite(settings::addTo)}. Instances are immutable.
 *
 * <p>A statement runs with the settings of its own Context, and with no other Context's. That holds inside and outside a
 * transaction, for every client, and for statements that interleave on one connection. Nothing stays on the connection
 * afterwards. Adding settings starts no transaction, but a statement outside any gets a short one of its own.
 *
 * <p>On another engine, a statement whose Context has settings fails with {@link ScopeViolationException} and is not sent.
 */
public final class ServerSettings {

    private final ContextSettings settings;

    private ServerSettings(ContextSettings settings) {
        this.settings = settings;
    }

    /**
     * One setting. The value is never read as SQL.
     *
     * @throws IllegalArgumentException as {@link #and} does
     */
    public static ServerSettings of(String name, String value) {
        return new ServerSettings(ContextSettings.NONE).and(name, value);
    }

    /** The settings that a statement with this Context gets, including those of the scopes around it. */
    public static ServerSettings in(ContextView context) {
        return new ServerSettings(ContextSettings.in(context));
    }

    /**
     * These settings and one more, which replaces any of the same name. Names are compared without regard to case.
     *
     * @throws IllegalArgumentException if no setting could have that name, if it is {@code client_encoding} or a
     *     transaction's mode, or if the value has a NUL character or half of a surrogate pair
     */
    public ServerSettings and(String name, String value) {
        String key = Setting.requireName(Objects.requireNonNull(name, "name")).toLowerCase(Locale.ROOT);
        if (Setting.isMode(key)) {
            throw new IllegalArgumentException(key + " belongs to a whole transaction, not to a statement. Use a"
                    + " scope's isolation(...) or readOnly().");
        } else if (key.equals(SettingChange.ENCODING)) {
            throw new IllegalArgumentException(
                    "client_encoding must stay UTF8, which is all that the driver reads and writes. Leave it out.");
        }
        Objects.requireNonNull(value, () -> "The value of " + key + " is null. Leave the setting out instead.");
        // The encoder would turn a lone surrogate into a question mark, and so two tenants into one.
        if (value.codePoints().anyMatch(c -> c == 0 || Character.getType(c) == Character.SURROGATE)) {
            throw new IllegalArgumentException("The value of " + key + " has a NUL character or half of a surrogate"
                    + " pair, which PostgreSQL cannot hold. Check the value where it comes in.");
        }
        return new ServerSettings(settings.with(name, value));
    }

    /** Returns the Context with these settings laid over those that it has already. */
    public Context addTo(Context context) {
        return Membership.carry(ContextSettings.in(context).under(settings), context);
    }

    /** The values by their names. The map ignores case, as the server does, and cannot be changed. */
    public Map<String, String> asMap() {
        Map<String, String> all = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
        settings.entries().forEach(entry -> all.put(entry.nameAsWritten, entry.value));
        return Collections.unmodifiableMap(all);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof ServerSettings that && asMap().equals(that.asMap());
    }

    @Override
    public int hashCode() {
        return List.copyOf(asMap().values()).hashCode();
    }

    /** Names the settings, and leaves out their values. */
    @Override
    public String toString() {
        return "ServerSettings" + settings;
    }
}
