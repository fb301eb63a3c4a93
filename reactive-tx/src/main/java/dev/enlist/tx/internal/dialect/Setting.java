package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.internal.text.SettingChange;
import java.util.Locale;
import java.util.regex.Pattern;

/**
 * A server setting that a scope names. It lasts until the transaction ends.
 *
 * @param travels whether it also goes into the Context of the scope's body, and so holds for all work in there
 */
public record Setting(String name, String value, boolean travels) {

    /** The name under which a lock timeout, in milliseconds, is kept for every engine. */
    public static final String LOCK_TIMEOUT = "lock_timeout";

    private static final Pattern NAME = Pattern.compile("[A-Za-z_][\\w$]*(\\.[A-Za-z_][\\w$]*)*");

    /** A setting of one transaction only. */
    public Setting(String name, String value) {
        this(name, value, false);
    }

    /** Returns the name, or throws if no setting could have it. */
    public static String requireName(String name) {
        if (!NAME.matcher(name).matches()) {
            throw new IllegalArgumentException("\"" + name + "\" is not a setting's name. Use letters, digits and"
                    + " underscores, with dots between parts, as in \"app.tenant_id\".");
        }
        return name;
    }

    /** Whether the name is that of a transaction's isolation level, access mode or deferrability. */
    public static boolean isMode(String name) {
        return new SettingChange(name.toLowerCase(Locale.ROOT), null, true).isMode();
    }

    /** The name as the server compares it. */
    public String key() {
        return name.toLowerCase(Locale.ROOT);
    }

    public boolean isLockTimeout() {
        return name.equals(LOCK_TIMEOUT) && value.matches("\\d{1,18}");
    }
}
