package dev.enlist.tx.internal.text;

import io.r2dbc.spi.Parameter;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A change to a setting.
 *
 * @param name in lower case; {@link #ALL} for a reset of all of them, or {@link #UNKNOWN}
 * @param value {@link #DEFAULT} for a reset, or null if the text does not say
 * @param local whether it ends with its transaction
 */
public record SettingChange(String name, @Nullable String value, boolean local) {

    public static final int MOST_WORDS = 24;

    public static final String ALL = "all";
    public static final String UNKNOWN = "";
    public static final String DEFAULT = "default";

    public static final String ENCODING = "client_encoding";
    public static final String CONFORMING_STRINGS = "standard_conforming_strings";
    public static final String ROLE = "role";
    public static final String USER = "session_authorization";

    /**
     * The settings that say who the session's user is. RESET ALL leaves them alone. They are set in this order, as they
     * decide what else may be set.
     */
    public static final List<String> IDENTITY = List.of(USER, ROLE);

    public static final String ISOLATION = "transaction_isolation";
    public static final String READ_ONLY = "transaction_read_only";
    static final String DEFERRABLE = "transaction_deferrable";

    private static final Pattern MARKER = Pattern.compile("\\$[1-9]\\d{0,4}");

    /** What a SET, RESET or DISCARD statement changes. */
    public static List<SettingChange> of(Words words) {
        boolean local = words.get(1).equals("local");
        boolean scoped =
                local || (words.get(1).equals("session") && !words.get(2).matches("authorization|characteristics|\\."));
        int at = scoped ? 2 : 1;
        if (words.get(0).equals("discard")) {
            return words.get(1).equals(ALL)
                    ? List.of(new SettingChange(ALL, DEFAULT, false), new SettingChange(USER, DEFAULT, false))
                    : List.of();
        } else if (words.get(0).equals("reset") && words.get(1).equals("transaction")) {
            return List.of(new SettingChange(ISOLATION, DEFAULT, false));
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
        return List.of(new SettingChange(phrase != null ? phrase : known(name.toString()), value(words, value), local));
    }

    /**
     * What a call of {@code set_config} changes.
     *
     * @param bracket where its arguments open
     * @param hasParameters whether a marker such as {@code $1} may stand for the name or the value, to be {@linkplain
     *     #resolve resolved}
     */
    public static List<SettingChange> ofCall(String sql, int bracket, boolean hasParameters) {
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        lexer.restartAt(bracket);
        List<Words> arguments = new ArrayList<>();
        while (lexer.next() != Token.END && lexer.depth() > 0) {
            if (lexer.start() == bracket || (lexer.depth() == 1 && lexer.key().equals(","))) {
                arguments.add(new Words(sql, lexer.end(), Syntax.POSTGRESQL, MOST_WORDS));
            }
        }
        if (lexer.depth() > 0 || arguments.size() != 3) {
            return List.of();
        }
        String name = literal(arguments.get(0), hasParameters);
        Words value = arguments.get(1);
        Words local = arguments.get(2);
        SettingChange change = new SettingChange(
                name == null ? UNKNOWN : name.toLowerCase(Locale.ROOT),
                value.get(0).equals("null") && !value.isString(0) ? DEFAULT : literal(value, hasParameters),
                hasParameters ? isOn(local.get(0)) : !isOff(local.get(0)));
        // If the text does not show whether the change is local, assume that any setting may have changed, both locally
        // and for the session.
        return local.get(0).matches("true|false") || local.isString(0)
                ? List.of(change)
                : List.of(change, new SettingChange(UNKNOWN, null, true), new SettingChange(UNKNOWN, null, false));
    }

    private static @Nullable String literal(Words argument, boolean orMarker) {
        boolean plain = argument.isString(0) || (orMarker && argument.get(0).startsWith("$"));
        int end = 1;
        while (argument.get(1).equals("::") && argument.get(end).matches("::|[\\w.()]+")) {
            end++;
        }
        return plain && argument.get(end).equals(",") ? argument.exact(0) : null;
    }

    /**
     * Returns this change with its markers replaced by the statement's values, as their {@code toString} gives them.
     */
    public SettingChange resolve(@Nullable Object[] values) {
        return new SettingChange(
                resolve(name, values).toLowerCase(Locale.ROOT), value == null ? null : resolve(value, values), local);
    }

    private static String resolve(String text, @Nullable Object[] values) {
        int index = positionOf(text);
        Object value = index >= 0 && index < values.length ? values[index] : text;
        return String.valueOf(value instanceof Parameter wrapped ? wrapped.getValue() : value);
    }

    /** Which value a marker such as {@code $1} stands for, counting from 0; negative for any other text. */
    public static int positionOf(String text) {
        return MARKER.matcher(text).matches() ? Integer.parseInt(text, 1, text.length(), 10) - 1 : -1;
    }

    /** The modes that a BEGIN or a SET TRANSACTION lists, as the settings that they stand for. */
    public static List<SettingChange> modes(Words words, String prefix, boolean local) {
        List<SettingChange> modes = new ArrayList<>();
        for (int i = 1; i < words.size(); i++) {
            String next = words.get(i + 1);
            switch (words.get(i)) {
                case "level" -> {
                    String level = next.equals("serializable") ? next : next + " " + words.get(i + 2);
                    modes.add(new SettingChange(prefix + ISOLATION, level, local));
                }
                case "only" -> modes.add(new SettingChange(prefix + READ_ONLY, "on", local));
                case "write" -> modes.add(new SettingChange(prefix + READ_ONLY, "off", local));
                case "deferrable" ->
                    modes.add(new SettingChange(
                            prefix + DEFERRABLE, words.get(i - 1).equals("not") ? "off" : "on", local));
                default -> {}
            }
        }
        return modes;
    }

    public static boolean isOff(@Nullable String value) {
        return value != null && value.toLowerCase(Locale.ROOT).matches("off?|f(a(l(se?)?)?)?|no?|0");
    }

    public static boolean isOn(@Nullable String value) {
        return value != null && value.toLowerCase(Locale.ROOT).matches("on|t(r(ue?)?)?|y(es?)?|1");
    }

    /** Whether the setting is a transaction mode, which ends with the transaction even if it is set for the session. */
    public boolean isMode() {
        return name.equals(ISOLATION) || name.equals(READ_ONLY) || name.equals(DEFERRABLE);
    }

    /**
     * Returns the setting's real name, or {@link #UNKNOWN} if the text is not a plain name. Other characters come from
     * a placeholder of {@code format}, or from a text that was concatenated.
     */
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
