package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.dialect.Setting;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** The server settings that a Context holds, from {@code ServerSettings} and from the scopes around it. It is immutable. */
public final class ContextSettings {

    public static final ContextSettings NONE = new ContextSettings(Map.of());

    /** One setting. Its identity tells one subscription to a scope from another that names the same value. */
    public static final class Entry {

        /** In lower case. */
        public final String name;

        public final String nameAsWritten;
        public final String value;
        final boolean fromScope;

        private Entry(String name, String value, boolean fromScope) {
            this.name = name.toLowerCase(Locale.ROOT);
            this.nameAsWritten = name;
            this.value = value;
            this.fromScope = fromScope;
        }
    }

    /** In a Context, hears of all the settings whenever work further in gets other ones. */
    public record Watch(BiConsumer<String, String> listener) {}

    private final Map<String, Entry> entries;

    private ContextSettings(Map<String, Entry> entries) {
        this.entries = entries;
    }

    public static ContextSettings in(ContextView context) {
        ContextSettings found = context.getOrDefault(ContextSettings.class, null);
        return found != null ? found : NONE;
    }

    /** The Context with these settings in place of its own. */
    public Context putIn(ContextView context) {
        if (in(context) == this) {
            return Context.of(context);
        }
        Watch watch = context.getOrDefault(Watch.class, null);
        if (watch != null) {
            entries().forEach(entry -> watch.listener().accept(entry.name, entry.value));
        }
        return Context.of(context).put(ContextSettings.class, this);
    }

    /** These settings with one more that the user has asked for directly. */
    public ContextSettings with(String name, String value) {
        return with(new Entry(name, value, false));
    }

    /**
     * These settings under those of a scope. One that does not travel still replaces an outer scope's value, and a lock
     * timeout replaces any.
     */
    public ContextSettings under(List<Setting> scopes) {
        ContextSettings all = this;
        for (int i = 0; i < scopes.size(); i++) {
            Setting setting = scopes.get(i);
            Entry outer = all.get(setting.key());
            if (setting.travels() || (outer != null && (outer.fromScope || setting.isLockTimeout()))) {
                all = all.with(new Entry(setting.name(), setting.value(), true));
            }
        }
        return all;
    }

    /** These settings under the others, which win. */
    public ContextSettings under(ContextSettings inner) {
        if (inner == this || inner.isEmpty()) {
            return this;
        } else if (inner.entries.keySet().containsAll(entries.keySet())) {
            return inner;
        }
        Map<String, Entry> all = new LinkedHashMap<>(entries);
        all.putAll(inner.entries);
        return new ContextSettings(all);
    }

    private ContextSettings with(Entry entry) {
        Map<String, Entry> all = new LinkedHashMap<>(entries);
        all.put(entry.name, entry);
        return new ContextSettings(all);
    }

    public boolean isEmpty() {
        return entries.isEmpty();
    }

    public Collection<Entry> entries() {
        return Collections.unmodifiableCollection(entries.values());
    }

    public boolean has(String name) {
        return entries.containsKey(name);
    }

    @Nullable
    Entry get(String name) {
        return entries.get(name);
    }

    /**
     * The name of a setting that the user has asked for directly, or null. Work that cannot have such a setting is
     * refused, whereas a scope's settings just do not reach it.
     */
    public @Nullable String firstDemanded() {
        for (Entry entry : entries.values()) {
            if (!entry.fromScope) {
                return entry.name;
            }
        }
        return null;
    }

    /** It names the settings, and leaves out their values. */
    @Override
    public String toString() {
        return entries.keySet().toString();
    }
}
