package dev.enlist.sql.internal.exec;

import dev.enlist.tx.spi.wire.TextSettings;
import java.util.function.IntFunction;

/** Gives the settings under which each of a command's statements runs. Callers must ask in statement order. */
final class RunningSettings implements IntFunction<TextSettings> {

    private final SqlCommand command;
    private TextSettings settings;
    private int passed;

    RunningSettings(SqlCommand command) {
        this.command = command;
        this.settings = command.settings();
    }

    @Override
    public TextSettings apply(int statement) {
        for (; passed < statement; passed++) {
            settings = command.after(settings, passed);
        }
        return settings;
    }
}
