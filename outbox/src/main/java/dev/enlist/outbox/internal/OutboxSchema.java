package dev.enlist.outbox.internal;

import java.util.List;

/** Version 1 of the outbox's tables. The manual says what each column means. */
public final class OutboxSchema {

    /**
     * Leases are renewed in a table of their own, because an update of the message would conflict with its removal at
     * REPEATABLE READ. The function turns sequential scans off, as a plan that was cached for an empty table would
     * otherwise read the whole of a sudden backlog for each message.
     */
    private static final String DEFINITIONS = """
            create table if not exists @name (
                id bigint generated always as identity primary key,
                topic text collate "C" not null,
                key text collate "C",
                payload text not null,
                settings text[] not null,
                trace text,
                ready_at timestamptz not null,
                due_at timestamptz,
                claim bigint,
                attempts integer not null default 0,
                last_error text,
                dead boolean not null default false
            );
            create index if not exists #name_due on @name (topic, due_at) where due_at is not null;
            create index if not exists #name_key on @name (key, id) where key is not null;
            create index if not exists #name_dead on @name (id) where dead;

            create table if not exists @name_lease (
                claim bigint primary key,
                ends_at timestamptz not null
            );

            create table if not exists @name_changed (
                key text collate "C" not null
            );
            alter table @name_changed replica identity full;

            create or replace function @name_done(message bigint, claimed bigint, idle_millis integer) returns void
            language plpgsql set search_path from current set enable_seqscan = off as $$
            declare
                its_key text;
            begin
                delete from @name where id = message and claim = claimed returning key into its_key;
                if not found then
                    raise exception 'Message % of @name is no longer claimed by this worker, so this attempt rolls back.',
                        message using errcode = 'object_not_in_prerequisite_state';
                end if;
                if its_key is not null then
                    insert into @name_changed values (its_key);
                end if;
                perform set_config('idle_in_transaction_session_timeout', idle_millis::text, true);
            end $$;
            """;

    private OutboxSchema() {}

    public static Schema of(Table table) {
        return new Schema(table, DEFINITIONS, List.of("@name", "@name_lease", "@name_changed"));
    }
}
