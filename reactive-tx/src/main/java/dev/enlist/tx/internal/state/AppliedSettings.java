package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Setting;
import dev.enlist.tx.internal.dialect.SettingSwitch;
import dev.enlist.tx.internal.state.ContextSettings.Entry;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Verb;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.TextSettings;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The settings that a transaction will have on the server once all its queued commands have run. From them it works out
 * what to send in front of the next command, so that each runs with the settings of its own Context.
 *
 * <p>Beneath a Context's value lies the transaction's own: the session's, or the latest that a scope or a statement has
 * set. A command whose Context lacks the setting gets that one back.
 */
public final class AppliedSettings {

    /** The user decides which roles are allowed, and the role which other settings are. */
    private static final Comparator<Entry> IDENTITY_LAST =
            Comparator.comparingInt(entry -> SettingChange.IDENTITY.indexOf(entry.name));

    /**
     * What is known of one setting.
     *
     * @param value what was last sent; null after it has been put back
     * @param doubted whether a statement may have changed it since
     * @param keeper the entry of the scope whose statement that was, and which keeps the change
     * @param covers whether it lies over the transaction's own value
     * @param textBefore what {@link TextSettings} had for the value that it covers
     */
    private record State(
            @Nullable String value,
            boolean doubted,
            @Nullable Entry keeper,
            boolean covers,
            @Nullable String textBefore) {

        static State own(@Nullable String value) {
            return new State(value, false, null, false, null);
        }

        State doubt(@Nullable Entry by) {
            return new State(value, true, by != null && by.fromScope ? by : null, covers, textBefore);
        }
    }

    private final Characteristics transaction;

    /** The settings of the transaction's owner. Every command has those names, so their former values are not saved. */
    private final ContextSettings owners;

    private Map<String, State> states = Map.of();
    private TextSettings text = TextSettings.NONE;

    public AppliedSettings(Characteristics transaction, ContextSettings owners) {
        this.transaction = transaction;
        this.owners = owners;
    }

    /** A copy for a savepoint, which is dropped if that rolls back. */
    AppliedSettings copy() {
        AppliedSettings copy = new AppliedSettings(transaction, owners);
        copy.states = states.isEmpty() ? Map.of() : new LinkedHashMap<>(states);
        copy.text = text;
        return copy;
    }

    /** A scope's setting is being sent as the transaction's own value. */
    void note(Setting setting) {
        put(setting.key(), State.own(setting.value()));
        text = text.with(setting.name(), setting.value());
    }

    /** False in the usual case, in which neither the transaction nor the command has any settings. */
    boolean concern(ContextSettings wanted) {
        return !states.isEmpty() || !wanted.isEmpty();
    }

    /** Whether those are the settings that were last sent, whatever a statement may have done to them since. */
    boolean are(ContextSettings wanted) {
        for (Entry entry : wanted.entries()) {
            State state = states.get(entry.name);
            if (state == null || !entry.value.equals(state.value) || (state.keeper != null && state.keeper != entry)) {
                return false;
            }
        }
        return states.entrySet().stream().noneMatch(it -> it.getValue().covers && !wanted.has(it.getKey()));
    }

    /** The commands that send those settings once more, for a command that is to overtake others. They must be the last sent. */
    List<Command> repeat(ContextSettings wanted) {
        SettingSwitch again = new SettingSwitch();
        wanted.entries().stream()
                .filter(entry -> !entry.fromScope)
                .sorted(IDENTITY_LAST)
                .forEach(entry -> again.set(entry.name, entry.value));
        return again.commands(transaction);
    }

    /** Returns the commands that establish those settings, and counts them as queued. */
    public List<Command> switchTo(ContextSettings wanted) {
        SettingSwitch change = new SettingSwitch();
        List<String> names = new ArrayList<>(states.keySet());
        // The role goes back first, as a tenant's may not be allowed to change the rest.
        names.sort(Comparator.comparing(name -> !SettingChange.IDENTITY.contains(name)));
        for (String name : names) {
            State state = states.get(name);
            if (state != null && state.covers && wanted.get(name) == null) {
                change.restore(name);
                text = text.with(name, state.textBefore);
                put(name, State.own(null));
            }
        }
        wanted.entries().stream().sorted(IDENTITY_LAST).forEach(entry -> establish(entry, change));
        return change.commands(transaction);
    }

    private void establish(Entry entry, SettingSwitch change) {
        State state = states.get(entry.name);
        if (state != null && (state.keeper == entry || (!state.doubted && entry.value.equals(state.value)))) {
            return;
        }
        boolean covered = state != null && state.covers;
        if (!covered && !owners.has(entry.name)) {
            change.save(entry.name);
        }
        change.set(entry.name, entry.value);
        String before = state != null && covered ? state.textBefore : text.valueOf(entry.name);
        put(entry.name, new State(entry.value, false, null, true, before));
        text = text.with(entry.name, entry.value);
    }

    private void put(String name, State state) {
        states = states.isEmpty() ? new LinkedHashMap<>() : states;
        states.put(name, state);
        if (name.equals(SettingChange.USER)) {
            // Changing the user drops the role.
            states.computeIfPresent(SettingChange.ROLE, (role, known) -> known.doubt(null));
        }
    }

    /** The command is next. Tells it the settings under which its text is parsed, and follows the changes that it shows. */
    public void run(Command command, Syntax syntax) {
        text = command.runUnder(text);
        // A script's settings last for the script, which puts them back itself.
        if (!states.isEmpty() && !command.isScript()) {
            command.allFacts(syntax).forEach(statement -> follow(statement, command));
        }
    }

    private void follow(SqlFacts statement, Command command) {
        ContextSettings its = ContextSettings.in(command.context());
        boolean any = statement.verb() == Verb.CALL || statement.verb() == Verb.DO;
        boolean resets = false;
        for (SettingChange change : statement.settings()) {
            String name = LocalNames.nameOf(change, command);
            any |= name.equals(SettingChange.UNKNOWN) || name.equals(SettingChange.USER);
            resets |= name.equals(SettingChange.ALL);
            states.computeIfPresent(name, (key, state) -> state.doubt(its.get(key)));
        }
        if (resets) {
            states.replaceAll((name, state) -> state.doubt(null));
        } else if (any) {
            states.replaceAll((name, state) -> state.doubt(its.get(name)));
        }
    }
}
