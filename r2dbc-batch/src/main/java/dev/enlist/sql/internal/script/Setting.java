package dev.enlist.sql.internal.script;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * A change to a setting.
 *
 * @param name in lower case; {@link #ALL} for a reset of all of them, or {@link #UNKNOWN}
 * @param value {@link #DEFAULT} for a reset, or null if the text does not say
 * @param local whether it ends with its transaction
 */
record Setting(String name, @Nullable String value, boolean local) {

    static final int MOST_WORDS = 24;

    static final String ALL = "all";
    static final String UNKNOWN = "";
    static final String DEFAULT = "default";

    static final String ENCODING = "client_encoding";
    static final String CONFORMING_STRINGS = "standard_conforming_strings";
    static final String ROLE = "role";
    static final String USER = "session_authorization";
    static final String ISOLATION = "transaction_isolation";
    static final String READ_ONLY = "transaction_read_only";
    static final String DEFERRABLE = "transaction_deferrable";

    /** What a SET, RESET or DISCARD statement changes. */
    static List<Setting> of(Words words) {
        boolean local = words.get(1).equals("local");
        boolean scoped =
                local || (words.get(1).equals("session") && !words.get(2).matches("authorization|characteristics|\\."));
        int at = scoped ? 2 : 1;
        if (words.get(0).equals("discard")) {
            return words.get(1).equals(ALL)
                    ? List.of(new Setting(ALL, DEFAULT, false), new Setting(USER, DEFAULT, false))
                    : List.of();
        } else if (words.get(at).equals("transaction")) {
            return modes(words, "", true);
        } else if (words.get(at + 1).equals("characteristics")) {
            return modes(words, "default_", local);
        } else if (words.get(at).equals("constraints")) {
            return List.of();
        }
        String phrase = switch (words.get(at) + " " + words.get(at + 1)) {
            case "time zone" -> "timezone";
            case "session authorization" -> USER;
            case "xml option" -> "xmloption";
            default -> null;
        };
        int last = phrase != null ? at + 1 : words.lastOfName(at);
        StringBuilder name = new StringBuilder();
        for (int i = at; i <= last; i++) {
            name.append(words.get(i));
        }
        int value = words.get(last + 1).matches("to|=") ? last + 2 : last + 1;
        return List.of(new Setting(phrase != null ? phrase : known(name.toString()), value(words, value), local));
    }

    /** The modes that a BEGIN or a SET TRANSACTION lists, as the settings that they stand for. */
    static List<Setting> modes(Words words, String prefix, boolean local) {
        List<Setting> modes = new ArrayList<>();
        for (int i = 1; i < words.size(); i++) {
            String next = words.get(i + 1);
            switch (words.get(i)) {
                case "level" -> {
                    String level = next.equals("serializable") ? next : next + " " + words.get(i + 2);
                    modes.add(new Setting(prefix + ISOLATION, level, local));
                }
                case "only" -> modes.add(new Setting(prefix + READ_ONLY, "on", local));
                case "write" -> modes.add(new Setting(prefix + READ_ONLY, "off", local));
                case "deferrable" ->
                    modes.add(new Setting(prefix + DEFERRABLE, words.get(i - 1).equals("not") ? "off" : "on", local));
                default -> {}
            }
        }
        return modes;
    }

    static boolean isOff(@Nullable String value) {
        return value != null && value.toLowerCase(Locale.ROOT).matches("off?|f(a(l(se?)?)?)?|no?|0");
    }

    static boolean isOn(@Nullable String value) {
        return value != null && value.toLowerCase(Locale.ROOT).matches("on|t(r(ue?)?)?|y(es?)?|1");
    }

    /** Whether it belongs to the transaction, even if it is set for the session. */
    boolean isMode() {
        return name.equals(ISOLATION) || name.equals(READ_ONLY) || name.equals(DEFERRABLE);
    }

    /** Letters and digits only: anything else is a placeholder of {@code format}, or where a text was joined. */
    private static String known(String name) {
        return switch (name) {
            case "names" -> ENCODING;
            case "schema" -> "search_path";
            default -> name.matches("[\\p{L}_]([\\p{L}\\w$.]*[\\p{L}\\w$])?") ? name : UNKNOWN;
        };
    }

    private static @Nullable String value(Words words, int index) {
        if (words.get(0).equals("reset")
                || (words.size() == index && words.get(index - 1).equals("names"))) {
            return DEFAULT;
        }
        boolean alone = words.size() == index + 1 || words.get(index + 1).equals("collate");
        return alone ? words.exact(index) : null;
    }
}
