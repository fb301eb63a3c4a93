create table if not exists "v1_version" (
    one_row boolean primary key default true check (one_row),
    version integer not null
);
insert into "v1_version" (version) values (1) on conflict do nothing;

create or replace function "v1_check"(known integer) returns boolean
language plpgsql stable set search_path from current as $$
declare
    stored integer := (select version from "v1_version");
begin
    if stored is null then
        raise exception 'The table "v1_version" is empty. Run initialize() to restore its row.';
    elsif stored <> known then
        raise exception 'The table "v1" has version %, and this release of Enlist knows only version %. Upgrade Enlist.',
            stored, known using errcode = 'feature_not_supported';
    end if;
    return true;
end $$;

create table if not exists "v1" (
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
create index if not exists "v1_due" on "v1" (topic, due_at) where due_at is not null;
create index if not exists "v1_key" on "v1" (key, id) where key is not null;
create index if not exists "v1_dead" on "v1" (id) where dead;

create table if not exists "v1_lease" (
    claim bigint primary key,
    ends_at timestamptz not null
);

create table if not exists "v1_changed" (
    key text collate "C" not null
);
alter table "v1_changed" replica identity full;

create or replace function "v1_done"(message bigint, claimed bigint, idle_millis integer) returns void
language plpgsql set search_path from current set enable_seqscan = off as $$
declare
    its_key text;
begin
    delete from "v1" where id = message and claim = claimed returning key into its_key;
    if not found then
        raise exception 'Message % of "v1" is no longer claimed by this worker, so this attempt rolls back.',
            message using errcode = 'object_not_in_prerequisite_state';
    end if;
    if its_key is not null then
        insert into "v1_changed" values (its_key);
    end if;
    perform set_config('idle_in_transaction_session_timeout', idle_millis::text, true);
end $$;
