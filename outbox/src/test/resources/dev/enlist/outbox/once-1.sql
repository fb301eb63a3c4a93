create table if not exists "once_v1_version" (
    one_row boolean primary key default true check (one_row),
    version integer not null
);
insert into "once_v1_version" (version) values (1) on conflict do nothing;

create or replace function "once_v1_check"(known integer) returns boolean
language plpgsql stable set search_path from current as $$
declare
    stored integer := (select version from "once_v1_version");
begin
    if stored is null then
        raise exception 'The table "once_v1_version" is empty. Run initialize() to restore its row.';
    elsif stored <> known then
        raise exception 'The table "once_v1" has version %, and this release of Enlist knows only version %. Upgrade Enlist.',
            stored, known using errcode = 'feature_not_supported';
    end if;
    return true;
end $$;

create table if not exists "once_v1" (
    key text collate "C" primary key,
    fingerprint bytea not null,
    result text,
    keep_until timestamptz
);
create index if not exists "once_v1_keep_until" on "once_v1" (keep_until) where keep_until is not null;
