package dev.enlist.sql.internal.reader;

import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import java.nio.charset.Charset;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The settings by which a script says how the rest of it is to be read: its encoding, and what a backslash means. */
final class Declarations {

    private final Syntax syntax;
    private final ServerConversions conversions;
    private final ScriptSettings settings = new ScriptSettings();

    Declarations(Syntax syntax, ServerConversions conversions) {
        this.syntax = syntax;
        this.conversions = conversions;
    }

    /** The server's name for it, as the script has spelled it. */
    String encoding() {
        return Objects.requireNonNullElse(settings.value(SettingChange.ENCODING), SettingChange.DEFAULT);
    }

    /** Whether {@code standard_conforming_strings} is off. */
    boolean backslashStrings() {
        return SettingChange.isOff(settings.value(SettingChange.CONFORMING_STRINGS));
    }

    /** Takes each statement in order, and returns whether to send it: the connection always speaks UTF-8. */
    boolean follow(Statement statement, Effects effects) {
        if (syntax != Syntax.POSTGRESQL) {
            boolean declares = onlyDeclaresEncoding(effects);
            if (declares) {
                settings.apply(new SettingChange(
                        SettingChange.ENCODING, effects.settings().get(0).value(), false));
            }
            return !declares;
        }
        TransactionControl control = TransactionControl.of(statement, syntax);
        if (control != null) {
            settings.follow(control);
        }
        for (SettingChange setting : effects.settings()) {
            if (!canFollow(setting, effects)) {
                throw new ScriptSyntaxException(
                        statement.line(),
                        "This may change " + (setting.name().equals(SettingChange.ALL) ? "a setting" : setting.name())
                                + ", which decides how the rest of the script is read."
                                + " Give that a SET statement of its own.");
            }
            settings.apply(setting);
        }
        settings.endStatement();
        return !onlyDeclaresEncoding(effects);
    }

    /** How to decode a file from here on. A charset that was given stands, unless it is Java's for the declared one. */
    Charset charset(@Nullable Charset given, long line) {
        Charset java = Encodings.charset(encoding(), syntax == Syntax.MARIADB);
        String servers = syntax == Syntax.POSTGRESQL ? Encodings.leftToPostgres(encoding()) : null;
        if (given != null && !given.equals(java)) {
            return given;
        } else if (servers != null) {
            return conversions.charset(servers);
        } else if (java == null) {
            throw new ScriptSyntaxException(
                    line,
                    "The script declares the encoding " + encoding() + ", for which no Java charset is known."
                            + " Name one with script(path).charset(...), or save the file as UTF-8.");
        }
        return java;
    }

    /** A wrong guess would change the script's strings without an error. One that changes nothing needs no guess. */
    private boolean canFollow(SettingChange setting, Effects effects) {
        String value = setting.value();
        boolean certain = effects.certain();
        boolean inUtf8 = Encodings.readsAsUtf8(encoding());
        return switch (setting.name()) {
            case SettingChange.ENCODING ->
                onlyDeclaresEncoding(effects)
                        || (value != null && value.matches("(?i)utf-?8|unicode|default") && (certain || inUtf8));
            case SettingChange.CONFORMING_STRINGS ->
                value != null && (certain || (!backslashStrings() && !SettingChange.isOff(value)));
            case SettingChange.ALL -> certain || (!backslashStrings() && inUtf8);
            default -> true;
        };
    }

    private static boolean onlyDeclaresEncoding(Effects effects) {
        return effects.certain()
                && effects.settings().size() == 1
                && effects.settings().get(0).name().equals(SettingChange.ENCODING)
                && effects.settings().get(0).value() != null;
    }
}
