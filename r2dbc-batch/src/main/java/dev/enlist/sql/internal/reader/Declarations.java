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

    /** The declared encoding, as the script has spelled it, or {@link SettingChange#DEFAULT}. */
    String encoding() {
        return Objects.requireNonNullElse(settings.value(SettingChange.ENCODING), SettingChange.DEFAULT);
    }

    /** Whether {@code standard_conforming_strings} is off. */
    boolean backslashStrings() {
        return SettingChange.isOff(settings.value(SettingChange.CONFORMING_STRINGS));
    }

    /**
     * Applies the next statement's settings, and returns whether to send the statement. A statement that only declares
     * the encoding is not sent, because the connection always uses UTF-8.
     */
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

    /**
     * The charset with which to decode the file from here on. A {@code given} charset overrides the script's
     * declaration. But if it is just Java's charset for the declared encoding, the server may still do the decoding.
     */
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

    /**
     * Whether the text shows for sure how the rest of the script is read after this change. A wrong guess would
     * silently alter the script's strings. A change that may or may not run is accepted if it makes no difference.
     */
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
