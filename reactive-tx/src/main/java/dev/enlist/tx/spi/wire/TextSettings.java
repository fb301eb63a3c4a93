package dev.enlist.tx.spi.wire;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Verb;
import java.util.Arrays;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The settings that a transaction has changed and that change what a text means to PostgreSQL. The server fixes a
 * prepared statement's types and literals when it parses it, so the same text under different settings must be prepared
 * separately.
 */
public final class TextSettings {

    /** No changes: the session's own settings apply. */
    public static final TextSettings NONE = new TextSettings(Map.of());

    private static final Set<String> NAMES = Set.of(
            SettingChange.ALL,
            "array_nulls",
            "backslash_quote",
            "datestyle",
            "intervalstyle",
            "lc_monetary",
            "role",
            "search_path",
            "session_authorization",
            "standard_conforming_strings",
            "timezone",
            "timezone_abbreviations",
            "transform_null_equals",
            "xmloption");

    private static final Pattern UTF_8 = Pattern.compile("(?i)utf[-_]?8|unicode|default");

    private final Map<String, String> values;
    private final String key;

    private TextSettings(Map<String, String> values) {
        this.values = values;
        this.key = values.isEmpty() ? "" : hash(values.toString());
    }

    /** Whether the named setting changes what a text means, and so is tracked by this class. */
    public static boolean includes(String name) {
        return NAMES.contains(name.toLowerCase(Locale.ROOT));
    }

    /**
     * Returns an error if the setting moves {@code client_encoding} away from UTF-8, as the server would then misread
     * all that the driver sends. Otherwise returns null.
     */
    public static @Nullable ScopeViolationException encodingRefusal(String name, String value) {
        return name.equalsIgnoreCase("client_encoding") && !UTF_8.matcher(value).matches()
                ? new ScopeViolationException("client_encoding must stay UTF8, which is all that the driver reads and"
                        + " writes. Java's strings need no conversion; for bytes in another encoding, use convert_from"
                        + " and convert_to in SQL.")
                : null;
    }

    /**
     * Returns these settings with one more change. The value is only compared, so it may be any text that is equal only
     * for equal values. Null stands for the session's own.
     */
    public TextSettings with(String name, @Nullable String value) {
        if (!includes(name)) {
            return this;
        }
        Map<String, String> changed = new TreeMap<>(values);
        if (name.equals(SettingChange.ALL)) {
            changed.keySet().retainAll(SettingChange.IDENTITY);
        }
        changed.compute(name.toLowerCase(Locale.ROOT), (key, before) -> value);
        return new TextSettings(changed);
    }

    /** The value that was given for a name in lower case, or null. */
    public @Nullable String valueOf(String name) {
        return values.get(name);
    }

    /** Returns these settings with the changes that the PostgreSQL statement makes. */
    public TextSettings after(SqlFacts statement, String sql, @Nullable Object[] bound) {
        if (statement.settings().isEmpty()) {
            return this;
        }
        TextSettings settings = this;
        for (SettingChange written : statement.settings()) {
            SettingChange change = written.resolve(bound);
            // A DO block may skip the branch that makes the change, so the resulting value is not known.
            String value = statement.verb() == Verb.DO ? null : change.value();
            settings = settings.with(change.name(), value != null ? value : sql + Arrays.deepToString(bound));
        }
        return settings;
    }

    /**
     * Returns these settings for a session that reports a different time zone than it began with, whatever caused the
     * change.
     */
    public TextSettings inZone(String reported) {
        return with("timezone", values.get("timezone") + " " + reported);
    }

    /** A key that is equal for equal settings, and empty for {@link #NONE}. It is a hash, so it reveals no value. */
    public String key() {
        return key;
    }

    /** Appends the {@link #key} to the SQL as a comment, for a driver that caches prepared statements by text alone. */
    public String label(String sql) {
        if (key.isEmpty()) {
            return sql;
        }
        int end = sql.length();
        while (end > 0 && (sql.charAt(end - 1) == ';' || sql.charAt(end - 1) <= ' ')) {
            end--;
        }
        return sql.substring(0, end) + "\n/* settings " + key + " */";
    }

    /** A 64-bit FNV-1a hash. A MessageDigest would load a security provider, which reads files, on an event loop. */
    private static String hash(String text) {
        long hash = 0xcbf29ce484222325L;
        for (int i = 0; i < text.length(); i++) {
            hash = (hash ^ text.charAt(i)) * 0x100000001b3L;
        }
        return Long.toHexString(hash);
    }
}
