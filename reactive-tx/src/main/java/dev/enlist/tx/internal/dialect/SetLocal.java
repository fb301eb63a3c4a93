package dev.enlist.tx.internal.dialect;

import java.util.HexFormat;
import java.util.Locale;
import java.util.Set;
import java.util.StringJoiner;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Writes a setting as PostgreSQL's {@code SET LOCAL}, which takes no snapshot, and no parameters either. */
final class SetLocal {

    private static final int LONGEST_NAME = 63;

    /**
     * The settings that are lists of names. SET quotes each argument as one name, whereas {@code set_config} takes the
     * whole list as one string.
     */
    private static final Set<String> NAME_LISTS =
            Set.of("search_path", "temp_tablespaces", "local_preload_libraries", "session_preload_libraries");

    private static final Pattern LIST_ITEM =
            Pattern.compile("\\G\\s*+(?:\"((?:[^\"]|\"\")*+)\"|([^\\s,\"][^\\s,]*+))\\s*+(?:,(?!$)|$)");

    private SetLocal() {}

    /** Returns the statement, or null where SET would not mean what {@code set_config} does. */
    static @Nullable String statement(Setting setting) {
        String name = setting.name().toLowerCase(Locale.ROOT);
        // Leave transaction modes to set_config. It takes a snapshot first, so the server refuses to weaken the
        // transaction.
        if ((name.startsWith("transaction_") && !name.equals("transaction_timeout")) || name.length() > LONGEST_NAME) {
            return null;
        }
        String value = NAME_LISTS.contains(name) && !setting.value().isBlank()
                ? names(setting.value())
                : literal(setting.value());
        return value == null ? null : "SET LOCAL \"" + setting.name().replace(".", "\".\"") + "\" = " + value;
    }

    private static @Nullable String names(String list) {
        StringJoiner names = new StringJoiner(", ");
        Matcher item = LIST_ITEM.matcher(list);
        int end = 0;
        while (item.find()) {
            names.add(literal(item.group(1) != null ? item.group(1).replace("\"\"", "\"") : foldAscii(item.group(2))));
            end = item.end();
        }
        return end == list.length() ? names.toString() : null;
    }

    private static String foldAscii(String name) {
        StringBuilder folded = new StringBuilder();
        name.chars().forEach(c -> folded.append((char) (c < 0x80 ? Character.toLowerCase(c) : c)));
        return folded.toString();
    }

    /**
     * Writes a string literal with all but ASCII letters and digits escaped, so that no value can end the literal under
     * any setting.
     */
    private static String literal(String value) {
        StringBuilder literal = new StringBuilder("E'");
        value.codePoints().forEach(c -> {
            if (c < 0x80 && Character.isLetterOrDigit(c)) {
                literal.append((char) c);
            } else {
                literal.append("\\U").append(HexFormat.of().toHexDigits(c));
            }
        });
        return literal.append('\'').toString();
    }
}
