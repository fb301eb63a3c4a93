package dev.enlist.sql.internal.text;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * A setting that a statement changes, by SET, RESET or {@code set_config}.
 *
 * @param name in lower case; or a marker such as {@code $1}, if a parameter gives it
 * @param value without its quotes, and "default" for RESET; or a marker; empty if it is anything more
 * @param local whether it is known to end with the transaction
 */
public record SettingChange(String name, String value, boolean local) {

    /** The same, with the statement's values in place of markers. */
    public SettingChange resolve(@Nullable Object[] values) {
        return new SettingChange(resolve(name, values).toLowerCase(Locale.ROOT), resolve(value, values), local);
    }

    private static String resolve(String text, @Nullable Object[] values) {
        int index = text.matches("\\$[1-9]\\d{0,4}") ? Integer.parseInt(text.substring(1)) - 1 : values.length;
        if (index >= values.length) {
            return text;
        }
        return values[index] instanceof Untyped untyped ? untyped.text() : String.valueOf(values[index]);
    }

    /** @param words a statement's tokens, in lower case or without their quotes */
    static List<SettingChange> in(List<String> words) {
        List<SettingChange> changes = new ArrayList<>(0);
        if (at(words, 0).equals("set")) {
            boolean local = at(words, 1).equals("local");
            boolean scoped =
                    local || (at(words, 1).equals("session") && !at(words, 2).equals("authorization"));
            set(words.subList(scoped ? 2 : 1, words.size()), local, changes);
        } else if (at(words, 0).equals("reset")) {
            // One setting that changes what texts mean is enough to stand for all.
            changes.add(new SettingChange(
                    at(words, 1).equals("all") ? "search_path" : name(at(words, 1)), "default", false));
        }
        for (int i = 0; i < words.size(); i++) {
            if (words.get(i).equals("set_config") && at(words, i + 1).equals("(")) {
                setConfig(words.subList(i + 2, words.size()), changes);
            }
        }
        return changes;
    }

    private static void set(List<String> words, boolean local, List<SettingChange> changes) {
        if (!at(words, 0).equals("transaction")) {
            int value = List.of("=", "to", "zone", "authorization").contains(at(words, 1)) ? 2 : 1;
            changes.add(
                    new SettingChange(name(at(words, 0)), words.size() == value + 1 ? words.get(value) : "", local));
            return;
        }
        for (int i = 1; i < words.size(); i++) {
            if (words.get(i).equals("level")) {
                String level = at(words, i + 1).equals("serializable")
                        ? "serializable"
                        : at(words, i + 1) + " " + at(words, i + 2);
                changes.add(new SettingChange("transaction_isolation", level, true));
            } else if (words.get(i).equals("write")) {
                changes.add(new SettingChange("transaction_read_only", "off", true));
            }
        }
    }

    private static void setConfig(List<String> arguments, List<SettingChange> changes) {
        int comma = arguments.indexOf(",");
        String value =
                at(arguments, comma + 2).equals(",") || at(arguments, comma + 2).equals("::")
                        ? at(arguments, comma + 1)
                        : "";
        changes.add(new SettingChange(
                at(arguments, 0), value, at(arguments, comma + 3).equals("true")));
    }

    /** SET has a word of its own for some settings. */
    private static String name(String word) {
        return switch (word.toLowerCase(Locale.ROOT)) {
            case "time" -> "timezone";
            case "schema" -> "search_path";
            case "names" -> "client_encoding";
            case "session" -> "session_authorization";
            case "xml" -> "xmloption";
            default -> word.toLowerCase(Locale.ROOT);
        };
    }

    private static String at(List<String> words, int index) {
        return index < words.size() ? words.get(index) : "";
    }
}
